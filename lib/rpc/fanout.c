#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/rpc/outgoing.h"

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

struct fanout {
    struct akin_call *parent;
    struct akin_rpc *rpcs;
    size_t count, pending;
    struct akin_outgoing *calls; /* one for each rpc; `call` is NULL unless it is in flight */
    grpc_completion_queue *queue;
    const void *packed_request; /* the last request, which is often the next one too */
    grpc_byte_buffer *packed;
};

static void start(struct fanout *fanout, size_t i, int64_t deadline) {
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
    struct akin_outgoing *out = &fanout->calls[i];
    grpc_op send_metadata = akin_outgoing_open(out, fanout->parent->arena, rpc, fanout->queue, deadline);
    out->sent = grpc_byte_buffer_copy(fanout->packed);
    grpc_op ops[] = {
        send_metadata,
        {.op = GRPC_OP_SEND_MESSAGE, .data.send_message.send_message = out->sent},
        {.op = GRPC_OP_SEND_CLOSE_FROM_CLIENT},
        {.op = GRPC_OP_RECV_INITIAL_METADATA, .data.recv_initial_metadata.recv_initial_metadata = &out->headers},
        {.op = GRPC_OP_RECV_MESSAGE, .data.recv_message.recv_message = &out->received},
        akin_outgoing_status_op(out),
    };
    akin_grpc_start(out->call, ops, AKIN_COUNT(ops), out);
    fanout->pending++;
}

static void finish(struct fanout *fanout, struct akin_outgoing *out) {
    struct akin_rpc *rpc = &fanout->rpcs[out - fanout->calls];
    struct akin_call parent = *fanout->parent;
    parent.err = &rpc->err;
    if (out->status == GRPC_STATUS_OK)
        akin_outgoing_response(out, parent.arena, &rpc->response, &rpc->err);
    else if (out->status != GRPC_STATUS_CANCELLED || akin_call_check(&parent) == AKIN_OK)
        akin_outgoing_failure(out, &rpc->err);
    akin_outgoing_close(out);
    out->call = NULL;
    fanout->pending--;
}

static void collect(struct fanout *fanout) {
    while (fanout->pending) {
        grpc_event event = akin_outgoing_wait(fanout->parent, fanout->queue, 0);
        if (event.type == GRPC_OP_COMPLETE)
            finish(fanout, event.tag);
        else if (*fanout->parent->cancelled)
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
