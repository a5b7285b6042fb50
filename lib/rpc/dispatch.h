/* What stands between any transport and a handler: tokens, admission, metrics and the slow-query log. The gRPC
 * and HTTP servers of a process share one dispatcher. Thread-safe. */
#pragma once

#include "lib/base/metrics.h"
#include "lib/rpc/lane.h"
#include "lib/rpc/service.h"

struct akin_dispatcher;

struct akin_dispatcher_opts {
    const ProtobufCServiceDescriptor *const *services;                   /* then NULL; gRPC's health service is added */
    const char *read_token_file, *write_token_file, *cluster_token_file; /* may be NULL; with none, all may call */
    unsigned max_running, max_queued;                                    /* for each method */
    int64_t slow_query; /* reads that take longer, in nanoseconds, are logged; 0 for none */
};

/* One method of one service. */
struct akin_endpoint {
    const ProtobufCServiceDescriptor *descriptor;
    const ProtobufCMethodDescriptor *types;
    const char *path;                           /* such as "/akin.v1.AkinService/Search" */
    const struct akin_service *_Atomic service; /* NULL until attached */
    const struct akin_method *method;           /* valid once `service` is set; NULL without a handler */
    struct akin_lane lane;
    struct akin_histogram latency;
    _Atomic uint64_t outcomes[AKIN_UNAUTHENTICATED + 1];
};

enum akin_code akin_dispatcher_open(const struct akin_dispatcher_opts *opts, struct akin_dispatcher **out,
                                    struct akin_err *err);

/* Gives one of the services its handlers. Until then its calls get AKIN_UNAVAILABLE, so a server can listen
 * while its data loads. Borrows *service. */
void akin_dispatcher_attach(struct akin_dispatcher *dispatcher, const struct akin_service *service);

/* From now on the process is not ready, though it still answers. */
void akin_dispatcher_drain(struct akin_dispatcher *dispatcher);
bool akin_dispatcher_draining(const struct akin_dispatcher *dispatcher);

enum akin_health { AKIN_SERVING, AKIN_NOT_SERVING, AKIN_NO_SUCH_SERVICE };

/* Of one service by its full name, or of all of them for "". */
enum akin_health akin_dispatcher_health(const struct akin_dispatcher *dispatcher, const char *service);

/* By position, those of one service together; NULL past the last. */
struct akin_endpoint *akin_dispatcher_endpoint(const struct akin_dispatcher *dispatcher, size_t position);

/* NULL if no service has that method. */
struct akin_endpoint *akin_dispatcher_find(const struct akin_dispatcher *dispatcher, const char *path);

/* Whether the value of an authorization header, empty if there is none, gives that access. */
enum akin_code akin_dispatcher_authorize(const struct akin_dispatcher *dispatcher, enum akin_access access,
                                         struct akin_bytes authorization, struct akin_err *err);

/* A transport takes a call through these steps: accept, the endpoint's lane, run, and whatever came of them,
 * count. `arrived` is a time of akin_now(). */
enum akin_code akin_dispatch_accept(const struct akin_dispatcher *dispatcher, const struct akin_endpoint *endpoint,
                                    struct akin_bytes authorization, struct akin_err *err);
enum akin_code akin_dispatch_run(const struct akin_dispatcher *dispatcher, struct akin_endpoint *endpoint,
                                 struct akin_call *call, int64_t arrived, const void *request, void **response);
void akin_dispatch_count(struct akin_endpoint *endpoint, enum akin_code code);

/* Appends the figures on calls, in Prometheus's format. */
void akin_dispatcher_metrics(const struct akin_dispatcher *dispatcher, struct akin_buf *out);

/* After the servers that use it. Accepts NULL. */
void akin_dispatcher_free(struct akin_dispatcher *dispatcher);
