#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/rpc/channel_state.h"

/* Watching the parent's flag, rather than linking to a parent gRPC call, serves HTTP requests and background work
 * too, and never mistakes our own cancellation for a peer's failure. */
static const int64_t CANCEL_POLL = 20 * AKIN_MS;

struct outgoing {
    const ProtobufCMessageDescriptor *response_type;
    grpc_call *call; /* NULL unless in flight */
    grpc_byte_buffer *sent, *received;
    grpc_metadata_array headers, trailers;
    grpc_status_code status;
    grpc_slice details;
};

struct fanout {
    struct akin_call *parent;
    struct akin_rpc *rpcs;
    size_t count, pending;
    struct outgoing *calls; /* one for each rpc */
    grpc_completion_queue *queue;
    const void *packed_request; /* the last request, which is often the next one too */
    grpc_byte_buffer *packed;
};

static void call_directly(const struct akin_call *parent, struct akin_rpc *rpc, int64_t deadline) {
    const struct akin_service *service = rpc->channel->service;
    const struct akin_method *method = akin_service_method(service, rpc->method);
    if (!method) {
        akin_fail(&rpc->err, AKIN_UNIMPLEMENTED, "%s has no method %s", rpc->channel->name, rpc->method);
        return;
    }
    struct akin_call call = *parent;
    call.err = &rpc->err;
    call.deadline = deadline;
    if (akin_call_check(&call) != AKIN_OK)
        return;
    void *response = akin_pb_new(call.arena, akin_method_types(service->descriptor, rpc->method)->output);
    rpc->err.code = method->handle(service->self, &call, rpc->request, response);
    if (rpc->err.code == AKIN_OK)
        rpc->response = response;
}

static grpc_metadata header(struct akin_arena *arena, const char *name, const char *value) {
    return (grpc_metadata){.key = grpc_slice_from_static_string(akin_arena_strdup(arena, name)),
                           .value = grpc_slice_from_static_string(akin_arena_strdup(arena, value))};
}

static grpc_op send_headers(struct akin_arena *arena, const struct akin_rpc *rpc) {
    size_t count = 0;
    while (rpc->metadata && rpc->metadata[2 * count])
        count++;
    grpc_metadata *headers = AKIN_NEW(arena, grpc_metadata, count + 1);
    for (size_t i = 0; i < count; i++)
        headers[i] = header(arena, rpc->metadata[2 * i], rpc->metadata[2 * i + 1]);
    if (rpc->channel->authorization)
        headers[count++] = header(arena, "authorization", rpc->channel->authorization);
    return (grpc_op){.op = GRPC_OP_SEND_INITIAL_METADATA, .data.send_initial_metadata = {count, headers}};
}

static void start(struct fanout *fanout, size_t i, int64_t deadline) {
    const struct akin_rpc *rpc = &fanout->rpcs[i];
    if (!fanout->queue) {
        fanout->queue = grpc_completion_queue_create_for_next(NULL);
        fanout->calls = AKIN_NEW(fanout->parent->arena, struct outgoing, fanout->count);
    }
    if (fanout->packed_request != rpc->request) {
        grpc_byte_buffer_destroy(fanout->packed);
        fanout->packed = akin_grpc_pack(rpc->request);
        fanout->packed_request = rpc->request;
    }
    const struct akin_channel *channel = rpc->channel;
    const ProtobufCMethodDescriptor *types = akin_method_types(channel->descriptor, rpc->method);
    struct outgoing *out = &fanout->calls[i];
    out->response_type = types->output;
    out->sent = grpc_byte_buffer_copy(fanout->packed);
    out->call = grpc_channel_create_registered_call(channel->grpc, NULL, 0, fanout->queue,
                                                    channel->registered[types - channel->descriptor->methods],
                                                    akin_grpc_deadline(deadline), NULL);
    grpc_op ops[] = {
        send_headers(fanout->parent->arena, rpc),
        {.op = GRPC_OP_SEND_MESSAGE, .data.send_message.send_message = out->sent},
        {.op = GRPC_OP_SEND_CLOSE_FROM_CLIENT},
        {.op = GRPC_OP_RECV_INITIAL_METADATA, .data.recv_initial_metadata.recv_initial_metadata = &out->headers},
        {.op = GRPC_OP_RECV_MESSAGE, .data.recv_message.recv_message = &out->received},
        {.op = GRPC_OP_RECV_STATUS_ON_CLIENT,
         .data.recv_status_on_client = {&out->trailers, &out->status, &out->details, NULL}},
    };
    akin_grpc_start(out->call, ops, AKIN_COUNT(ops), out);
    fanout->pending++;
}

static bool answered_by_akin(const struct outgoing *out) {
    for (size_t i = 0; i < out->trailers.count; i++)
        if (grpc_slice_str_cmp(out->trailers.metadata[i].key, AKIN_ANSWERED_KEY) == 0)
            return true;
    return false;
}

/* gRPC puts a chain of its own contexts before the cause, and words the common mistakes obscurely. */
static const char *connect_failure(const char *details) {
    static const char *const causes[][2] = {
        {"Socket closed", "it closed the connection; it may want TLS, or a client certificate that it trusts"},
        {"certificate verify failed", "its TLS certificate has expired, or is not signed by the trusted authority"},
        {"wrong version number", "it does not speak TLS"},
        {"http1.x", "that is an HTTP port; give the gRPC one"},
    };
    for (size_t i = 0; i < AKIN_COUNT(causes); i++)
        if (strstr(details, causes[i][0]))
            return causes[i][1];
    const char *colon = strrchr(details, ':');
    return colon ? colon + 1 + (colon[1] == ' ') : "no answer";
}

static enum akin_code explain(const struct outgoing *out, const char *name, struct akin_err *err) {
    struct akin_bytes details = akin_grpc_bytes(&out->details);
    enum akin_code code = (unsigned)out->status <= AKIN_UNAUTHENTICATED ? (enum akin_code)out->status : AKIN_UNKNOWN;
    akin_fail(err, code, "%.*s", (int)details.len, details.len ? details.data : "");
    /* A call that races the peer's shutdown is cancelled by it. */
    if (code == AKIN_CANCELLED)
        return akin_fail(err, AKIN_UNAVAILABLE, "%s dropped the call; it may be shutting down", name);
    if (answered_by_akin(out))
        return code;
    if (code == AKIN_DEADLINE)
        return akin_fail(err, code, "%s did not answer before the deadline", name);
    if (code == AKIN_UNAVAILABLE && strstr(err->message, "failed to connect to all addresses") == err->message)
        return akin_fail(err, code, "cannot connect to %s: %s", name, connect_failure(err->message));
    /* A write to a connection that has just died is reported as UNKNOWN or INTERNAL. */
    if ((code == AKIN_UNKNOWN || code == AKIN_INTERNAL) &&
        (strstr(err->message, "Stream removed") || strstr(err->message, "RST_STREAM") ||
         strstr(err->message, "Broken pipe") || strstr(err->message, "Connection reset")))
        code = AKIN_UNAVAILABLE;
    return code == AKIN_UNAVAILABLE ? akin_fail(err, code, "cannot reach %s: %s", name, err->message) : code;
}

static void finish(struct fanout *fanout, struct outgoing *out) {
    struct akin_rpc *rpc = &fanout->rpcs[out - fanout->calls];
    const char *name = rpc->channel->name;
    struct akin_call parent = *fanout->parent;
    parent.err = &rpc->err;
    if (out->status != GRPC_STATUS_OK) {
        if (out->status != GRPC_STATUS_CANCELLED || akin_call_check(&parent) == AKIN_OK)
            explain(out, name, &rpc->err);
    } else if (!out->received) {
        akin_fail(&rpc->err, AKIN_INTERNAL, "%s answered with no message", name);
    } else if (akin_grpc_unpack(parent.arena, out->response_type, &out->received, &rpc->response, &rpc->err) !=
               AKIN_OK) {
        akin_fail(&rpc->err, AKIN_INTERNAL, "%s sent a bad reply: %s", name, rpc->err.message);
    }
    grpc_byte_buffer_destroy(out->sent);
    grpc_byte_buffer_destroy(out->received);
    grpc_metadata_array_destroy(&out->headers);
    grpc_metadata_array_destroy(&out->trailers);
    grpc_slice_unref(out->details);
    grpc_call_unref(out->call);
    out->call = NULL;
    fanout->pending--;
}

static void collect(struct fanout *fanout) {
    const _Atomic bool *cancelled = fanout->parent->cancelled;
    while (fanout->pending) {
        grpc_event event = akin_grpc_next(fanout->queue, cancelled ? akin_now() + CANCEL_POLL : 0);
        if (event.type == GRPC_OP_COMPLETE)
            finish(fanout, event.tag);
        else if (cancelled && *cancelled)
            for (size_t i = 0; i < fanout->count; i++)
                if (fanout->calls[i].call)
                    grpc_call_cancel(fanout->calls[i].call, NULL);
    }
    grpc_byte_buffer_destroy(fanout->packed);
    akin_grpc_queue_free(fanout->queue);
}

void akin_rpc_fanout(struct akin_call *parent, struct akin_rpc *rpcs, size_t count, int64_t timeout) {
    int64_t deadline = parent->deadline, limit = timeout ? akin_now() + timeout : 0;
    if (limit && (!deadline || limit < deadline))
        deadline = limit;
    struct fanout fanout = {.parent = parent, .rpcs = rpcs, .count = count};
    for (size_t i = 0; i < count; i++) {
        rpcs[i].response = NULL;
        rpcs[i].err.code = AKIN_OK;
        rpcs[i].err.message[0] = '\0';
        struct akin_call bounds = {.err = &rpcs[i].err, .deadline = deadline, .cancelled = parent->cancelled};
        if (rpcs[i].channel->grpc && akin_call_check(&bounds) == AKIN_OK)
            start(&fanout, i, deadline);
    }
    for (size_t i = 0; i < count; i++)
        if (rpcs[i].channel->service)
            call_directly(parent, &rpcs[i], deadline);
    if (fanout.queue)
        collect(&fanout);
}

enum akin_code akin_rpc_call(struct akin_call *parent, struct akin_channel *channel, const char *method,
                             const void *request, void *response) {
    struct akin_rpc rpc = {.channel = channel, .method = method, .request = request};
    akin_rpc_fanout(parent, &rpc, 1, 0);
    if (rpc.err.code != AKIN_OK)
        *parent->err = rpc.err;
    else if (response)
        memcpy(response, &rpc.response, sizeof rpc.response);
    return rpc.err.code;
}
