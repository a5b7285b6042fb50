#include "lib/rpc/outgoing.h"

#include <string.h>

#include "lib/base/mem.h"

void akin_outgoing_start(struct akin_outgoing *out, const struct akin_channel *channel, void *registered,
                         grpc_completion_queue *queue, int64_t deadline) {
    out->call = grpc_channel_create_registered_call(channel->grpc, NULL, 0, queue, registered,
                                                    akin_grpc_deadline(deadline), NULL);
    const char *token = channel->authorization;
    out->token = (grpc_metadata){.key = grpc_slice_from_static_string("authorization"),
                                 .value = grpc_slice_from_static_string(token ? token : "")};
    grpc_op ops[] = {
        {.op = GRPC_OP_SEND_INITIAL_METADATA, .data.send_initial_metadata = {token != NULL, &out->token}},
        {.op = GRPC_OP_SEND_MESSAGE, .data.send_message.send_message = out->sent},
        {.op = GRPC_OP_SEND_CLOSE_FROM_CLIENT},
        {.op = GRPC_OP_RECV_INITIAL_METADATA, .data.recv_initial_metadata.recv_initial_metadata = &out->headers},
        {.op = GRPC_OP_RECV_MESSAGE, .data.recv_message.recv_message = &out->received},
        {.op = GRPC_OP_RECV_STATUS_ON_CLIENT,
         .data.recv_status_on_client = {&out->trailers, &out->status, &out->details, NULL}},
    };
    akin_grpc_start(out->call, ops, AKIN_COUNT(ops), out);
}

static bool answered_by_akin(const struct akin_outgoing *out) {
    for (size_t i = 0; i < out->trailers.count; i++)
        if (grpc_slice_str_cmp(out->trailers.metadata[i].key, AKIN_ANSWERED_KEY) == 0)
            return true;
    return false;
}

static bool never_connected(const struct akin_outgoing *out) {
    static const char start[] = "failed to connect to all addresses";
    struct akin_bytes details = akin_grpc_bytes(&out->details);
    return out->status == GRPC_STATUS_UNAVAILABLE && !answered_by_akin(out) && details.len >= sizeof start - 1 &&
           memcmp(details.data, start, sizeof start - 1) == 0;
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

enum akin_code akin_outgoing_failure(const struct akin_outgoing *out, const char *name, struct akin_err *err) {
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
    if (never_connected(out))
        return akin_fail(err, code, "cannot connect to %s: %s", name, connect_failure(err->message));
    /* A write to a connection that has just died is reported as UNKNOWN or INTERNAL. */
    if ((code == AKIN_UNKNOWN || code == AKIN_INTERNAL) &&
        (strstr(err->message, "Stream removed") || strstr(err->message, "RST_STREAM") ||
         strstr(err->message, "Broken pipe") || strstr(err->message, "Connection reset")))
        code = AKIN_UNAVAILABLE;
    return code == AKIN_UNAVAILABLE ? akin_fail(err, code, "cannot reach %s: %s", name, err->message) : code;
}

/* gRPC 1.51 takes locks between connect() and reading errno. Once in a process, at a contended lock, Abseil looks for
 * a file in /sys that most machines lack. A TCP connect() never gives ENOENT itself. */
bool akin_outgoing_misfired(const struct akin_outgoing *out) {
    static const char cause[] = "No such file or directory";
    struct akin_bytes details = akin_grpc_bytes(&out->details);
    return never_connected(out) && memmem(details.data, details.len, cause, sizeof cause - 1);
}

void akin_outgoing_end(struct akin_outgoing *out) {
    grpc_byte_buffer_destroy(out->sent);
    grpc_byte_buffer_destroy(out->received);
    grpc_metadata_array_destroy(&out->headers);
    grpc_metadata_array_destroy(&out->trailers);
    grpc_slice_unref(out->details);
    grpc_call_unref(out->call);
    out->call = NULL;
}
