/* A process's HTTP port: probes and metrics and, where the public service runs, its JSON form and the console. */
#pragma once

#include "lib/http/asset.h"
#include "lib/rpc/address.h"
#include "lib/rpc/dispatch.h"
#include "lib/rpc/secret.h"

struct akin_http;

/* What it points to outlives the server. */
struct akin_http_opts {
    struct akin_dispatcher *dispatcher;
    struct akin_address address; /* port 0 takes any free one */
    struct akin_tls tls;
    akin_asset_fn assets; /* may be NULL */
    char *const *hosts;   /* names besides its own by which a loopback server may be called */
    size_t host_count;
};

enum akin_code akin_http_start(const struct akin_http_opts *opts, struct akin_http **out, struct akin_err *err);

/* With the port that was bound. */
const char *akin_http_address(const struct akin_http *http);

/* Takes no more connections, lets the requests under way run until `deadline`, a time of akin_now(), then cancels
 * them, waits for their handlers and frees the server. Accepts NULL. */
void akin_http_stop(struct akin_http *http, int64_t deadline);
