/* A gRPC call to one of the dispatcher's endpoints. */
#include "lib/base/parallel.h"
#include "lib/rpc/incoming.h"

static void leave(struct akin_incoming *incoming, bool unused) {
    (void)unused;
    akin_lane_leave(&incoming->route->endpoint->lane, &incoming->ticket);
}

/* One thread at a time reads a connection. Among more handlers than cores it gets so little CPU that requests wait
 * in the socket for seconds, where no lane sees or refuses them. So a call in a crowd keeps its place until its
 * connection has caught up, which reading past its only message finds out without waiting for the caller. */
static void make_room(struct akin_incoming *incoming) {
    if (incoming->ticket.company < akin_cores())
        leave(incoming, true);
    else
        akin_incoming_receive(incoming, leave);
}

static void run(struct akin_incoming *incoming) {
    struct akin_intake *intake = incoming->route->intake;
    struct akin_endpoint *endpoint = incoming->route->endpoint;
    struct akin_arena arena = {0};
    struct akin_err err = {0};
    struct akin_call call = {.arena = &arena,
                             .err = &err,
                             .deadline = akin_grpc_deadline_of(incoming->deadline),
                             .cancelled = &incoming->cancelled};
    void *request, *response = NULL;

    incoming->route->handlers++;
    akin_pollers_step_out(intake->pollers);
    enum akin_code code = akin_incoming_request(incoming, &arena, endpoint->types->input, &request, &err);
    if (code == AKIN_OK)
        code = akin_dispatch_run(intake->dispatcher, endpoint, &call, incoming->arrived, request, &response);
    akin_dispatch_count(endpoint, code);
    incoming->route->handlers--;
    make_room(incoming);
    akin_pollers_step_in(intake->pollers);

    if (code == AKIN_OK)
        akin_incoming_finish(incoming, response);
    else
        akin_incoming_fail(incoming, &err);
    akin_arena_free(&arena);
}

static void run_unless_behind(struct akin_incoming *incoming, bool unused);

static void go_to_back(struct akin_incoming *incoming) {
    incoming->arrivals_seen = incoming->route->arrivals;
    akin_incoming_yield(incoming, run_unless_behind);
}

/* A queued call whose turn has come goes to the back of the completion queue. New calls found ahead of it mean a
 * backlog inside gRPC, which is refused first, unless that would leave a core without a handler. */
static void run_unless_behind(struct akin_incoming *incoming, bool unused) {
    (void)unused;
    if (incoming->route->arrivals != incoming->arrivals_seen && incoming->route->handlers >= akin_cores())
        go_to_back(incoming);
    else
        run(incoming);
}

static void resume(void *incoming) {
    go_to_back(incoming);
    akin_incoming_drop(incoming);
}

void akin_unary_begin(struct akin_incoming *incoming) {
    struct akin_endpoint *endpoint = incoming->route->endpoint;
    struct akin_err err;
    enum akin_admission admission = AKIN_SHED;
    incoming->route->arrivals++;
    if (akin_dispatch_accept(incoming->route->intake->dispatcher, endpoint, akin_incoming_authorization(incoming),
                             &err) == AKIN_OK) {
        size_t bytes = incoming->received ? grpc_byte_buffer_length(incoming->received) : 0;
        incoming->ticket = (struct akin_ticket){.bytes = bytes, .resume = resume, .context = incoming};
        akin_incoming_hold(incoming); /* for as long as it is queued */
        admission = akin_lane_enter(&endpoint->lane, &incoming->ticket, &err);
        if (admission != AKIN_QUEUED)
            akin_incoming_drop(incoming);
    }
    if (admission == AKIN_ADMITTED) {
        run(incoming);
    } else if (admission == AKIN_SHED) {
        akin_dispatch_count(endpoint, err.code);
        akin_incoming_fail(incoming, &err);
    }
}
