#include "lib/rpc/incoming.h"

#include <assert.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"

void akin_incoming_hold(struct akin_incoming *incoming) {
    incoming->holds++;
}

void akin_incoming_drop(struct akin_incoming *incoming) {
    if (--incoming->holds > 0)
        return;
    struct akin_intake *intake = incoming->route->intake;
    bool unary = incoming->arrived && incoming->route->endpoint;
    grpc_byte_buffer_destroy(incoming->received);
    grpc_byte_buffer_destroy(incoming->sent);
    grpc_metadata_array_destroy(&incoming->headers);
    grpc_call_details_destroy(&incoming->details);
    if (incoming->call)
        grpc_call_unref(incoming->call);
    free(incoming);
    pthread_mutex_lock(&intake->lock);
    intake->live--;
    intake->unary -= unary;
    if (intake->closed)
        pthread_cond_broadcast(&intake->fewer);
    pthread_mutex_unlock(&intake->lock);
}

static void step_done(struct akin_event *event, bool succeeded) {
    struct akin_step *step = (struct akin_step *)event;
    struct akin_incoming *incoming = step->incoming;
    if (step->then)
        step->then(incoming, succeeded);
    akin_incoming_drop(incoming);
}

static struct akin_step *prepare(struct akin_incoming *incoming, struct akin_step *step, akin_step_fn then) {
    akin_incoming_hold(incoming);
    *step = (struct akin_step){{step_done}, incoming, then};
    return step;
}

static void ended(struct akin_incoming *incoming, bool succeeded) {
    incoming->cancelled = !succeeded || incoming->ended_early;
}

/* gRPC refuses a request that races its shutdown only most of the time, hence the lock. */
static void expect_locked(struct akin_route *route);

static void arrived(struct akin_incoming *incoming, bool succeeded) {
    if (!succeeded)
        return;
    struct akin_route *route = incoming->route;
    incoming->arrived = akin_now();
    pthread_mutex_lock(&route->intake->lock);
    route->intake->unary += route->endpoint != NULL;
    expect_locked(route);
    pthread_mutex_unlock(&route->intake->lock);
    grpc_op op = {.op = GRPC_OP_RECV_CLOSE_ON_SERVER, .data.recv_close_on_server.cancelled = &incoming->ended_early};
    akin_grpc_start(incoming->call, &op, 1, prepare(incoming, &incoming->end, ended));
    route->begin(incoming);
}

static void expect_locked(struct akin_route *route) {
    struct akin_intake *intake = route->intake;
    if (intake->closed)
        return;
    intake->live++;
    struct akin_incoming *incoming = akin_zalloc(1, sizeof *incoming);
    incoming->route = route;
    grpc_call_details_init(&incoming->details);
    struct akin_step *tag = prepare(incoming, &incoming->step, arrived);
    akin_grpc_release(tag);
    grpc_call_error error =
        route->registered ? grpc_server_request_registered_call(intake->server, route->registered, &incoming->call,
                                                                &incoming->deadline, &incoming->headers,
                                                                route->with_message ? &incoming->received : NULL,
                                                                intake->queue, intake->queue, tag)
                          : grpc_server_request_call(intake->server, &incoming->call, &incoming->details,
                                                     &incoming->headers, intake->queue, intake->queue, tag);
    assert(error == GRPC_CALL_OK);
}

void akin_incoming_expect(struct akin_route *route) {
    pthread_mutex_lock(&route->intake->lock);
    expect_locked(route);
    pthread_mutex_unlock(&route->intake->lock);
}

struct akin_bytes akin_incoming_authorization(const struct akin_incoming *incoming) {
    for (size_t i = 0; i < incoming->headers.count; i++)
        if (grpc_slice_str_cmp(incoming->headers.metadata[i].key, "authorization") == 0)
            return akin_grpc_bytes(&incoming->headers.metadata[i].value);
    return akin_bytes_of("");
}

void akin_incoming_receive(struct akin_incoming *incoming, akin_step_fn then) {
    grpc_op op = {.op = GRPC_OP_RECV_MESSAGE, .data.recv_message.recv_message = &incoming->received};
    akin_grpc_start(incoming->call, &op, 1, prepare(incoming, &incoming->reading, then));
}

void akin_incoming_yield(struct akin_incoming *incoming, akin_step_fn then) {
    akin_grpc_start(incoming->call, NULL, 0, prepare(incoming, &incoming->step, then));
}

enum akin_code akin_incoming_request(struct akin_incoming *incoming, struct akin_arena *arena,
                                     const ProtobufCMessageDescriptor *type, void *out, struct akin_err *err) {
    if (!incoming->received)
        return akin_fail(err, AKIN_INVALID, "the call holds no %s", type->short_name);
    return akin_grpc_unpack(arena, type, &incoming->received, out, err);
}

/* One batch, and so one write to the socket. `message` and `status` may be NULL. */
static void send_batch(struct akin_incoming *incoming, const void *message, const grpc_op *status, akin_step_fn then) {
    grpc_op ops[3];
    size_t count = 0;
    if (!incoming->greeted)
        ops[count++] = (grpc_op){.op = GRPC_OP_SEND_INITIAL_METADATA};
    incoming->greeted = true;
    if (message) {
        grpc_byte_buffer_destroy(incoming->sent);
        incoming->sent = akin_grpc_pack(message);
        ops[count++] = (grpc_op){.op = GRPC_OP_SEND_MESSAGE, .data.send_message.send_message = incoming->sent};
    }
    if (status)
        ops[count++] = *status;
    akin_grpc_start(incoming->call, ops, count, prepare(incoming, &incoming->step, then));
}

void akin_incoming_send(struct akin_incoming *incoming, const void *message, akin_step_fn then) {
    send_batch(incoming, message, NULL, then);
}

void akin_incoming_finish(struct akin_incoming *incoming, const void *message) {
    send_batch(incoming, message, &(grpc_op){.op = GRPC_OP_SEND_STATUS_FROM_SERVER}, NULL);
}

void akin_incoming_fail(struct akin_incoming *incoming, const struct akin_err *err) {
    grpc_metadata mark = {.key = grpc_slice_from_static_string(AKIN_ANSWERED_KEY),
                          .value = grpc_slice_from_static_string("1")};
    grpc_slice details = grpc_slice_from_copied_string(err->message);
    grpc_op status = {.op = GRPC_OP_SEND_STATUS_FROM_SERVER,
                      .data.send_status_from_server = {1, &mark, (grpc_status_code)err->code, &details}};
    send_batch(incoming, NULL, &status, NULL);
    grpc_slice_unref(details);
}
