#include "lib/rpc/dispatch.h"

#include <string.h>

#include "akin/v1/akin.pb-c.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/base/mem.h"
#include "lib/base/utf8.h"
#include "lib/pb/json.h"
#include "lib/rpc/health.h"
#include "lib/rpc/secret.h"

enum { LOGGED_REQUEST_BYTES = 1000 };

struct akin_dispatcher {
    struct akin_arena arena;
    struct akin_endpoint *endpoints;
    size_t count;
    struct akin_tokens read, write, cluster;
    int64_t slow_query;
    struct akin_service health;
    _Atomic bool draining;
};

static void add_endpoints(struct akin_dispatcher *dispatcher, const ProtobufCServiceDescriptor *descriptor,
                          unsigned max_running, unsigned max_queued) {
    for (unsigned i = 0; i < descriptor->n_methods; i++) {
        struct akin_endpoint *endpoint = &dispatcher->endpoints[dispatcher->count++];
        endpoint->descriptor = descriptor;
        endpoint->types = &descriptor->methods[i];
        endpoint->path = akin_arena_printf(&dispatcher->arena, "/%s/%s", descriptor->name, endpoint->types->name);
        akin_lane_init(&endpoint->lane, max_running, max_queued);
    }
}

enum akin_code akin_dispatcher_open(const struct akin_dispatcher_opts *opts, struct akin_dispatcher **out,
                                    struct akin_err *err) {
    struct akin_dispatcher *dispatcher = akin_zalloc(1, sizeof *dispatcher);
    struct akin_arena *arena = &dispatcher->arena;
    if (akin_tokens_read(arena, opts->read_token_file, &dispatcher->read, err) != AKIN_OK ||
        akin_tokens_read(arena, opts->write_token_file, &dispatcher->write, err) != AKIN_OK ||
        akin_tokens_read(arena, opts->cluster_token_file, &dispatcher->cluster, err) != AKIN_OK) {
        akin_dispatcher_free(dispatcher);
        return err->code;
    }
    dispatcher->slow_query = opts->slow_query;
    dispatcher->health = akin_health_service(dispatcher);
    size_t count = dispatcher->health.descriptor->n_methods;
    for (size_t i = 0; opts->services[i]; i++)
        count += opts->services[i]->n_methods;
    dispatcher->endpoints = AKIN_NEW(arena, struct akin_endpoint, count);
    for (size_t i = 0; opts->services[i]; i++)
        add_endpoints(dispatcher, opts->services[i], opts->max_running, opts->max_queued);
    /* Probes get through however tight the limits on other calls are. */
    add_endpoints(dispatcher, dispatcher->health.descriptor, 4, 1024);
    akin_dispatcher_attach(dispatcher, &dispatcher->health);
    *out = dispatcher;
    return AKIN_OK;
}

void akin_dispatcher_attach(struct akin_dispatcher *dispatcher, const struct akin_service *service) {
    /* Backwards, since health goes by a service's first endpoint. */
    for (size_t i = dispatcher->count; i-- > 0;) {
        struct akin_endpoint *endpoint = &dispatcher->endpoints[i];
        if (endpoint->descriptor != service->descriptor)
            continue;
        endpoint->method = akin_service_method(service, endpoint->types->name);
        endpoint->service = service;
    }
}

void akin_dispatcher_drain(struct akin_dispatcher *dispatcher) {
    dispatcher->draining = true;
}

bool akin_dispatcher_draining(const struct akin_dispatcher *dispatcher) {
    return dispatcher->draining;
}

enum akin_health akin_dispatcher_health(const struct akin_dispatcher *dispatcher, const char *service) {
    enum akin_health health = AKIN_NO_SUCH_SERVICE;
    for (size_t i = 0; i < dispatcher->count; i += dispatcher->endpoints[i].descriptor->n_methods) {
        const struct akin_endpoint *first = &dispatcher->endpoints[i];
        if (*service && strcmp(service, first->descriptor->name) != 0)
            continue;
        const struct akin_service *attached = first->service;
        if (dispatcher->draining || !attached || (attached->ready && !attached->ready(attached->self)))
            return AKIN_NOT_SERVING;
        health = AKIN_SERVING;
    }
    return health;
}

struct akin_endpoint *akin_dispatcher_endpoint(const struct akin_dispatcher *dispatcher, size_t position) {
    return position < dispatcher->count ? &dispatcher->endpoints[position] : NULL;
}

struct akin_endpoint *akin_dispatcher_find(const struct akin_dispatcher *dispatcher, const char *path) {
    for (size_t i = 0; i < dispatcher->count; i++)
        if (strcmp(dispatcher->endpoints[i].path, path) == 0)
            return &dispatcher->endpoints[i];
    return NULL;
}

enum akin_code akin_dispatcher_authorize(const struct akin_dispatcher *dispatcher, enum akin_access access,
                                         struct akin_bytes authorization, struct akin_err *err) {
    if (access == AKIN_ACCESS_OPEN || dispatcher->read.count + dispatcher->write.count + dispatcher->cluster.count == 0)
        return AKIN_OK;
    static const char scheme[] = "Bearer ";
    size_t skip = sizeof scheme - 1;
    if (authorization.len <= skip || strncasecmp(authorization.data, scheme, skip) != 0)
        return akin_fail(err, AKIN_UNAUTHENTICATED,
                         "this server needs a token: send \"authorization: Bearer TOKEN\", "
                         "or give akin %s",
                         access == AKIN_ACCESS_CLUSTER ? "--cluster-token-file" : "--token-file");
    struct akin_bytes token = {authorization.data + skip, authorization.len - skip};
    bool cluster = akin_tokens_match(&dispatcher->cluster, token);
    bool write = akin_tokens_match(&dispatcher->write, token);
    bool read = akin_tokens_match(&dispatcher->read, token);
    if (cluster || (write && access != AKIN_ACCESS_CLUSTER) || (read && access == AKIN_ACCESS_READ))
        return AKIN_OK;
    if (!read && !write)
        return akin_fail(err, AKIN_UNAUTHENTICATED, "the token is not one that this server accepts");
    return akin_fail(err, AKIN_DENIED, "this call needs the %s token",
                     access == AKIN_ACCESS_WRITE ? "write" : "cluster");
}

enum akin_code akin_dispatch_accept(const struct akin_dispatcher *dispatcher, const struct akin_endpoint *endpoint,
                                    struct akin_bytes authorization, struct akin_err *err) {
    const struct akin_service *service = endpoint->service;
    const struct akin_method *method = service ? endpoint->method : NULL;
    AKIN_TRY(akin_dispatcher_authorize(dispatcher, method ? method->access : AKIN_ACCESS_READ, authorization, err));
    if (!service)
        return akin_fail(err, AKIN_UNAVAILABLE, "the server is still loading its data");
    if (!method)
        return akin_fail(err, AKIN_UNIMPLEMENTED, "this server does not offer %s", endpoint->types->name);
    return AKIN_OK;
}

static void log_slow_query(const struct akin_endpoint *endpoint, struct akin_call *call, const void *request,
                           enum akin_code code, int64_t took) {
    struct akin_buf json = {0};
    akin_pb_to_json(request, &json);
    json.data[akin_utf8_prefix(json.data, AKIN_MIN(json.len, (size_t)LOGGED_REQUEST_BYTES))] = '\0';
    const char *name = endpoint->types->name, *ms = akin_arena_printf(call->arena, "%.1f", (double)took / AKIN_MS);
    akin_log_fields(AKIN_WARN, "slow_query",
                    AKIN_LABELS("method", name, "took_ms", ms, "status", akin_code_name(code), "request", json.data),
                    akin_arena_printf(call->arena, "%s took %s ms", name, ms));
    akin_buf_free(&json);
}

enum akin_code akin_dispatch_run(const struct akin_dispatcher *dispatcher, struct akin_endpoint *endpoint,
                                 struct akin_call *call, int64_t arrived, const void *request, void **response) {
    const struct akin_method *method = endpoint->method;
    *response = akin_pb_new(call->arena, endpoint->types->output);
    enum akin_code code = akin_call_check(call);
    if (code == AKIN_OK)
        code = method->handle(endpoint->service->self, call, request, *response);
    call->err->code = code;
    int64_t took = akin_now() - arrived;
    akin_histogram_add(&endpoint->latency, took);
    if (dispatcher->slow_query && took >= dispatcher->slow_query && method->access == AKIN_ACCESS_READ &&
        !method->slow && endpoint->descriptor == &akin__v1__akin_service__descriptor)
        log_slow_query(endpoint, call, request, code, took);
    if (code == AKIN_INTERNAL || code == AKIN_DATA_LOSS || code == AKIN_UNKNOWN)
        akin_log_fields(AKIN_ERROR, "call_failed", AKIN_LABELS("method", method->name, "status", akin_code_name(code)),
                        call->err->message);
    return code;
}

void akin_dispatch_count(struct akin_endpoint *endpoint, enum akin_code code) {
    endpoint->outcomes[code]++;
}

#define ENDPOINT_LABELS(endpoint) "service", (endpoint)->descriptor->short_name, "method", (endpoint)->types->name

static void add_lanes(const struct akin_dispatcher *dispatcher, struct akin_buf *out, bool queued) {
    const char *name = queued ? "akin_calls_queued" : "akin_calls_running";
    akin_metric_family(out, name, "gauge", queued ? "Calls waiting for their turn." : "Calls being answered.");
    for (size_t i = 0; i < dispatcher->count; i++) {
        struct akin_endpoint *endpoint = &dispatcher->endpoints[i];
        pthread_mutex_lock(&endpoint->lane.lock);
        unsigned calls = queued ? endpoint->lane.queued : endpoint->lane.running;
        pthread_mutex_unlock(&endpoint->lane.lock);
        akin_metric_sample(out, name, AKIN_LABELS(ENDPOINT_LABELS(endpoint)), calls);
    }
}

void akin_dispatcher_metrics(const struct akin_dispatcher *dispatcher, struct akin_buf *out) {
    const struct akin_endpoint *end = dispatcher->endpoints + dispatcher->count;
    akin_metric_single(out, "akin_ready", "gauge", "1 if this process is ready for calls.",
                       akin_dispatcher_health(dispatcher, "") == AKIN_SERVING);
    akin_metric_family(out, "akin_calls_total", "counter", "Calls over gRPC and HTTP, by their gRPC status.");
    for (const struct akin_endpoint *endpoint = dispatcher->endpoints; endpoint < end; endpoint++)
        for (enum akin_code code = AKIN_OK; code <= AKIN_UNAUTHENTICATED; code++)
            if (code == AKIN_OK || endpoint->outcomes[code])
                akin_metric_sample(out, "akin_calls_total",
                                   AKIN_LABELS(ENDPOINT_LABELS(endpoint), "status", akin_code_name(code)),
                                   (double)endpoint->outcomes[code]);
    akin_metric_family(out, "akin_call_duration_seconds", "histogram",
                       "Time from a call's arrival to its answer, for the calls that ran.");
    for (const struct akin_endpoint *endpoint = dispatcher->endpoints; endpoint < end; endpoint++)
        akin_metric_histogram(out, "akin_call_duration_seconds", AKIN_LABELS(ENDPOINT_LABELS(endpoint)),
                              &endpoint->latency);
    add_lanes(dispatcher, out, false);
    add_lanes(dispatcher, out, true);
}

void akin_dispatcher_free(struct akin_dispatcher *dispatcher) {
    if (!dispatcher)
        return;
    akin_arena_free(&dispatcher->arena);
    free(dispatcher);
}
