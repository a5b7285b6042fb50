/* The calls that a gRPC server has received, as steps driven by events. Private to lib/rpc. */
#pragma once

#include "lib/rpc/core.h"
#include "lib/rpc/dispatch.h"
#include "lib/rpc/pollers.h"

struct akin_incoming;

typedef void (*akin_step_fn)(struct akin_incoming *incoming, bool succeeded);

/* What the calls of one server share. */
struct akin_intake {
    struct akin_dispatcher *dispatcher;
    grpc_server *server;
    grpc_completion_queue *queue;
    struct akin_pollers *pollers;
    struct akin_watchers *watchers;
    pthread_mutex_t lock;
    pthread_cond_t fewer;
    bool closed;  /* no more calls are asked for */
    size_t live;  /* calls asked for or under way */
    size_t unary; /* of those under way, the ones that a shutdown waits for */
};

/* Where the calls of one method go. */
struct akin_route {
    struct akin_intake *intake;
    void *registered;  /* NULL for the methods that have no other route */
    bool with_message; /* whether the first message arrives with the call */
    void (*begin)(struct akin_incoming *incoming);
    struct akin_endpoint *endpoint;      /* for a unary method */
    _Atomic unsigned arrivals, handlers; /* its gRPC calls so far, and those in their handler now */
};

struct akin_step {
    struct akin_event event;
    struct akin_incoming *incoming;
    akin_step_fn then;
};

/* Lives as long as one of its steps is pending or running. Besides the wait for its end, it has at most one that
 * receives and one other at a time. */
struct akin_incoming {
    struct akin_route *route;
    grpc_call *call;
    gpr_timespec deadline;
    grpc_call_details details;
    grpc_metadata_array headers;
    grpc_byte_buffer *received, *sent;
    bool greeted; /* our headers were sent */
    int64_t arrived;
    struct akin_ticket ticket;
    unsigned arrivals_seen;
    _Atomic bool cancelled;
    int ended_early;
    struct akin_step step, reading, end;
    _Atomic unsigned holds;
    void *state; /* the route's own */
};

/* Asks gRPC for the route's next call, and again whenever one comes, until the intake closes. */
void akin_incoming_expect(struct akin_route *route);

/* Keeps a call alive between steps. */
void akin_incoming_hold(struct akin_incoming *incoming);
void akin_incoming_drop(struct akin_incoming *incoming);

/* Empty if the caller sent none. */
struct akin_bytes akin_incoming_authorization(const struct akin_incoming *incoming);

/* Each starts a step, and `then` runs on one of the pollers once it is done. */
void akin_incoming_receive(struct akin_incoming *incoming, akin_step_fn then); /* `received` is NULL at the end */
void akin_incoming_send(struct akin_incoming *incoming, const void *message, akin_step_fn then);
void akin_incoming_yield(struct akin_incoming *incoming, akin_step_fn then);

/* Unpacks `received`. */
enum akin_code akin_incoming_request(struct akin_incoming *incoming, struct akin_arena *arena,
                                     const ProtobufCMessageDescriptor *type, void *out, struct akin_err *err);

/* The last step: OK, with a last message unless it is NULL, or an error. */
void akin_incoming_finish(struct akin_incoming *incoming, const void *message);
void akin_incoming_fail(struct akin_incoming *incoming, const struct akin_err *err);

/* The beginnings of a call to one of the dispatcher's endpoints, and of one to the reflection service. */
void akin_unary_begin(struct akin_incoming *incoming);
void akin_reflection_begin(struct akin_incoming *incoming);

/* The full names of the reflection service, then NULL. */
extern const char *const akin_reflection_services[];
