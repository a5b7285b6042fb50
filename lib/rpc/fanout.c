#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/rpc/outgoing.h"

/* Watching the parent's flag, rather than linking to a parent gRPC call, serves HTTP requests and background work
 * too, and never mistakes our own cancellation for a peer's failure. */
static const int64_t CANCEL_POLL = 20 * AKIN_MS;

/* After a misfire a channel fails calls at once until it has connected, which it tries again after 100 ms. */
static const int64_t MISFIRE_PAUSE = 50 * AKIN_MS;
enum { MOST_MISFIRES = 20 };

struct fanout {
    struct akin_call *parent;
    struct akin_rpc *rpcs;
    size_t count, pending, misfires;
    int64_t deadline;
    struct akin_outgoing *calls; /* one for each rpc */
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

static void start(struct fanout *fanout, size_t i) {
    const struct akin_rpc *rpc = &fanout->rpcs[i];
    if (!fanout->queue) {
        fanout->queue = grpc_completion_queue_create_for_next(NULL);
        fanout->calls = AKIN_NEW(fanout->parent->arena, struct akin_outgoing, fanout->count);
    }
    if (fanout->packed_request != rpc->request) {
        grpc_byte_buffer_destroy(fanout->packed);
        fanout->packed = akin_grpc_pack(rpc->request);
        fanout->packed_request = rpc->request;
    }
    const struct akin_channel *channel = rpc->channel;
    const ProtobufCMethodDescriptor *types = akin_method_types(channel->descriptor, rpc->method);
    struct akin_outgoing *out = &fanout->calls[i];
    *out = (struct akin_outgoing){.sent = grpc_byte_buffer_copy(fanout->packed)};
    akin_outgoing_start(out, channel, channel->registered[types - channel->descriptor->methods], fanout->queue,
                        fanout->deadline);
    fanout->pending++;
}

static void start_again(struct fanout *fanout, struct akin_outgoing *out) {
    akin_outgoing_end(out);
    fanout->pending--;
    fanout->misfires++;
    akin_sleep(MISFIRE_PAUSE);
    start(fanout, (size_t)(out - fanout->calls));
}

static void finish(struct fanout *fanout, struct akin_outgoing *out) {
    struct akin_rpc *rpc = &fanout->rpcs[out - fanout->calls];
    const char *name = rpc->channel->name;
    struct akin_call parent = *fanout->parent;
    parent.err = &rpc->err;
    if (out->status != GRPC_STATUS_OK) {
        if (out->status != GRPC_STATUS_CANCELLED || akin_call_check(&parent) == AKIN_OK)
            akin_outgoing_failure(out, name, &rpc->err);
    } else if (!out->received) {
        akin_fail(&rpc->err, AKIN_INTERNAL, "%s answered with no message", name);
    } else if (akin_grpc_unpack(parent.arena, akin_method_types(rpc->channel->descriptor, rpc->method)->output,
                                &out->received, &rpc->response, &rpc->err) != AKIN_OK) {
        akin_fail(&rpc->err, AKIN_INTERNAL, "%s sent a bad reply: %s", name, rpc->err.message);
    }
    akin_outgoing_end(out);
    fanout->pending--;
}

static void collect(struct fanout *fanout) {
    const _Atomic bool *cancelled = fanout->parent->cancelled;
    while (fanout->pending) {
        grpc_event event = akin_grpc_next(fanout->queue, cancelled ? akin_now() + CANCEL_POLL : 0);
        if (event.type == GRPC_OP_COMPLETE && fanout->misfires < MOST_MISFIRES && akin_outgoing_misfired(event.tag))
            start_again(fanout, event.tag);
        else if (event.type == GRPC_OP_COMPLETE)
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
    struct fanout fanout = {.parent = parent, .rpcs = rpcs, .count = count, .deadline = deadline};
    for (size_t i = 0; i < count; i++) {
        rpcs[i].response = NULL;
        rpcs[i].err.code = AKIN_OK;
        rpcs[i].err.message[0] = '\0';
        struct akin_call bounds = {.err = &rpcs[i].err, .deadline = deadline, .cancelled = parent->cancelled};
        if (rpcs[i].channel->grpc && akin_call_check(&bounds) == AKIN_OK)
            start(&fanout, i);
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
