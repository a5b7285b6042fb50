/* One HTTP request and its answer. Private to lib/http. */
#pragma once

#include <microhttpd.h>

#include "lib/http/server.h"

struct akin_exchange {
    const struct akin_http_opts *opts;
    struct MHD_Connection *connection;
    const char *verb; /* HEAD reads as GET */
    const char *path; /* still percent-encoded, so that a slash within an id is no separator */
    struct akin_buf body;
    struct akin_arena arena;
    struct akin_err err;
    const _Atomic bool *cancelled;

    /* Chosen from the headers, and run once the body is in. */
    enum akin_code (*answer)(struct akin_exchange *exchange);
    struct akin_endpoint *endpoint; /* the method that the request counts towards, if any */
    struct akin_bytes collection, id;

    unsigned status; /* 0: by the outcome's code */
    const char *content_type, *allow;
    struct akin_buf reply;
};

/* NULL if the request has none. */
const char *akin_http_header(const struct akin_exchange *exchange, const char *name);

/* Refuses what a page of another site sends, and on loopback a Host that is not this machine's. */
enum akin_code akin_http_check_origin(struct akin_exchange *exchange);

/* With mutual TLS, refuses a caller without a trusted certificate. Gives the authorization header. */
enum akin_code akin_http_credentials(struct akin_exchange *exchange, struct akin_bytes *authorization);

/* Fails for a path that does not exist or, unless `verbs` is NULL, that takes only those. */
enum akin_code akin_http_no_route(struct akin_exchange *exchange, const char *verbs);

/* Sets `answer` for a path under /v1, if the caller may use it. */
enum akin_code akin_http_route_api(struct akin_exchange *exchange);

/* Answers /metrics. */
enum akin_code akin_http_metrics(struct akin_exchange *exchange);
