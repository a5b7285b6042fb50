#include "lib/rpc/stream.h"

#include "lib/base/mem.h"
#include "lib/rpc/outgoing.h"

/* One kind of batch; its address is the tag. */
struct batch {
    bool pending, succeeded;
};

struct akin_stream {
    struct akin_arena arena;
    struct akin_outgoing out;
    grpc_completion_queue *queue;
    struct batch opening, greeting, sending, receiving, ending;
    bool awaited; /* a receive was started, and its message not yet handed out */
    bool over;
};

static void start(struct akin_stream *stream, grpc_op op, struct batch *batch) {
    batch->pending = true;
    akin_grpc_start(stream->out.call, &op, 1, batch);
}

static void note(grpc_event event) {
    if (event.type == GRPC_OP_COMPLETE)
        *(struct batch *)event.tag = (struct batch){.succeeded = event.success};
}

static enum akin_code await(const struct akin_call *call, struct akin_stream *stream, const struct batch *batch) {
    while (batch->pending) {
        note(akin_outgoing_wait(call, stream->queue, call->deadline));
        if (batch->pending)
            AKIN_TRY(akin_call_check(call));
    }
    return AKIN_OK;
}

static void abandon(struct akin_stream *stream) {
    stream->over = true;
    grpc_call_cancel(stream->out.call, NULL);
}

/* Why the stream is over. */
static enum akin_code ending(struct akin_call *call, struct akin_stream *stream) {
    /* The status comes only after every message was read, which cancelling sees to. */
    abandon(stream);
    while (stream->ending.pending)
        note(akin_grpc_next(stream->queue, 0));
    if (stream->out.status == GRPC_STATUS_OK || stream->out.status == GRPC_STATUS_DEADLINE_EXCEEDED)
        return akin_fail(call->err, AKIN_UNAVAILABLE, "%s ended the stream", stream->out.channel->name);
    return akin_outgoing_failure(&stream->out, call->err);
}

struct akin_stream *akin_stream_open(struct akin_channel *channel, const char *method, const char *const *metadata) {
    struct akin_stream *stream = akin_zalloc(1, sizeof *stream);
    stream->queue = grpc_completion_queue_create_for_next(NULL);
    struct akin_rpc rpc = {.channel = channel, .method = method, .metadata = metadata};
    start(stream, akin_outgoing_open(&stream->out, &stream->arena, &rpc, stream->queue, 0), &stream->opening);
    start(stream,
          (grpc_op){.op = GRPC_OP_RECV_INITIAL_METADATA,
                    .data.recv_initial_metadata.recv_initial_metadata = &stream->out.headers},
          &stream->greeting);
    start(stream, akin_outgoing_status_op(&stream->out), &stream->ending);
    return stream;
}

enum akin_code akin_stream_send(struct akin_call *call, struct akin_stream *stream, const void *request) {
    if (stream->over)
        return ending(call, stream);
    grpc_byte_buffer_destroy(stream->out.sent);
    stream->out.sent = akin_grpc_pack(request);
    start(stream, (grpc_op){.op = GRPC_OP_SEND_MESSAGE, .data.send_message.send_message = stream->out.sent},
          &stream->sending);
    if (await(call, stream, &stream->sending) != AKIN_OK) {
        abandon(stream);
        return call->err->code;
    }
    return stream->sending.succeeded ? AKIN_OK : ending(call, stream);
}

enum akin_code akin_stream_receive(struct akin_call *call, struct akin_stream *stream, void *response) {
    if (stream->over)
        return ending(call, stream);
    if (!stream->awaited)
        start(stream, (grpc_op){.op = GRPC_OP_RECV_MESSAGE, .data.recv_message.recv_message = &stream->out.received},
              &stream->receiving);
    stream->awaited = true;
    AKIN_TRY(await(call, stream, &stream->receiving));
    if (!stream->out.received) {
        AKIN_TRY(await(call, stream, &stream->ending));
        return ending(call, stream);
    }
    stream->awaited = false;
    enum akin_code code = akin_outgoing_response(&stream->out, call->arena, response, call->err);
    if (code != AKIN_OK)
        abandon(stream);
    return code;
}

void akin_stream_free(struct akin_stream *stream) {
    if (!stream)
        return;
    abandon(stream);
    while (stream->opening.pending || stream->greeting.pending || stream->sending.pending ||
           stream->receiving.pending || stream->ending.pending)
        note(akin_grpc_next(stream->queue, 0));
    akin_outgoing_close(&stream->out);
    akin_grpc_queue_free(stream->queue);
    akin_arena_free(&stream->arena);
    free(stream);
}
