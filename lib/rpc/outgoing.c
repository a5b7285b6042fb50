#include "lib/rpc/outgoing.h"

#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"

static const int64_t CANCEL_POLL = 20 * AKIN_MS;

static grpc_metadata header(struct akin_arena *arena, const char *name, const char *value) {
    return (grpc_metadata){.key = grpc_slice_from_static_string(akin_arena_strdup(arena, name)),
                           .value = grpc_slice_from_static_string(akin_arena_strdup(arena, value))};
}

grpc_op akin_outgoing_open(struct akin_outgoing *out, struct akin_arena *arena, const struct akin_rpc *rpc,
                           grpc_completion_queue *queue, int64_t deadline) {
    const struct akin_channel *channel = rpc->channel;
    const ProtobufCMethodDescriptor *types = akin_method_types(channel->descriptor, rpc->method);
    *out = (struct akin_outgoing){.channel = channel, .response_type = types->output, .details = grpc_empty_slice()};
    out->call = grpc_channel_create_registered_call(channel->grpc, NULL, 0, queue,
                                                    channel->registered[types - channel->descriptor->methods],
                                                    akin_grpc_deadline(deadline), NULL);
    size_t count = 0;
    while (rpc->metadata && rpc->metadata[2 * count])
        count++;
    grpc_metadata *headers = AKIN_NEW(arena, grpc_metadata, count + 1);
    for (size_t i = 0; i < count; i++)
        headers[i] = header(arena, rpc->metadata[2 * i], rpc->metadata[2 * i + 1]);
    if (channel->authorization)
        headers[count++] = header(arena, "authorization", channel->authorization);
    return (grpc_op){.op = GRPC_OP_SEND_INITIAL_METADATA, .data.send_initial_metadata = {count, headers}};
}

grpc_op akin_outgoing_status_op(struct akin_outgoing *out) {
    return (grpc_op){.op = GRPC_OP_RECV_STATUS_ON_CLIENT,
                     .data.recv_status_on_client = {&out->trailers, &out->status, &out->details, NULL}};
}

/* Watching the flag, rather than linking to a parent gRPC call, serves HTTP requests and background work too, and
 * never mistakes our own cancellation for a peer's failure. */
grpc_event akin_outgoing_wait(const struct akin_call *call, grpc_completion_queue *queue, int64_t deadline) {
    if (call->cancelled) {
        int64_t soon = akin_now() + CANCEL_POLL;
        deadline = deadline ? AKIN_MIN(deadline, soon) : soon;
    }
    return akin_grpc_next(queue, deadline);
}

enum akin_code akin_outgoing_response(struct akin_outgoing *out, struct akin_arena *arena, void *response,
                                      struct akin_err *err) {
    if (!out->received)
        return akin_fail(err, AKIN_INTERNAL, "%s answered with no message", out->channel->name);
    if (akin_grpc_unpack(arena, out->response_type, &out->received, response, err) != AKIN_OK)
        return akin_fail(err, AKIN_INTERNAL, "%s sent a bad reply: %s", out->channel->name, err->message);
    return AKIN_OK;
}

static bool answered_by_akin(const struct akin_outgoing *out) {
    for (size_t i = 0; i < out->trailers.count; i++)
        if (grpc_slice_str_cmp(out->trailers.metadata[i].key, AKIN_ANSWERED_KEY) == 0)
            return true;
    return false;
}

enum akin_code akin_outgoing_failure(const struct akin_outgoing *out, struct akin_err *err) {
    struct akin_bytes details = akin_grpc_bytes(&out->details);
    enum akin_code code = (unsigned)out->status <= AKIN_UNAUTHENTICATED ? (enum akin_code)out->status : AKIN_UNKNOWN;
    akin_fail(err, code, "%.*s", (int)details.len, details.len ? details.data : "");
    const char *name = out->channel->name;
    /* A call that races the peer's shutdown is cancelled by it. */
    if (code == AKIN_CANCELLED)
        return akin_fail(err, AKIN_UNAVAILABLE, "%s dropped the call; it may be shutting down", name);
    if (answered_by_akin(out))
        return code;
    if (code == AKIN_DEADLINE)
        return akin_fail(err, code, "%s did not answer before the deadline", name);
    /* Before the cause, gRPC puts a chain of its own contexts. */
    if (code == AKIN_UNAVAILABLE && strstr(err->message, "failed to connect to all addresses") == err->message) {
        const char *colon = strrchr(err->message, ':');
        return akin_fail(err, code, "cannot connect to %s:%s", name, colon ? colon + 1 : " no answer");
    }
    /* A write to a connection that has just died is reported as UNKNOWN or INTERNAL. */
    if ((code == AKIN_UNKNOWN || code == AKIN_INTERNAL) &&
        (strstr(err->message, "Stream removed") || strstr(err->message, "RST_STREAM") ||
         strstr(err->message, "Broken pipe") || strstr(err->message, "Connection reset")))
        code = AKIN_UNAVAILABLE;
    return code == AKIN_UNAVAILABLE ? akin_fail(err, code, "cannot reach %s: %s", name, err->message) : code;
}

void akin_outgoing_close(struct akin_outgoing *out) {
    grpc_byte_buffer_destroy(out->sent);
    grpc_byte_buffer_destroy(out->received);
    grpc_metadata_array_destroy(&out->headers);
    grpc_metadata_array_destroy(&out->trailers);
    grpc_slice_unref(out->details);
    grpc_call_unref(out->call);
}
