/* A service is a table of blocking handlers. The same table answers gRPC, HTTP and direct calls. */
#pragma once

#include <protobuf-c/protobuf-c.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/base/arena.h"
#include "lib/base/err.h"

/* One unit of work and what bounds it. The server makes one for each incoming call; other code starts its own
 * with just an arena and an err. Copy it, with another arena and err, to hand part of the work to a thread. */
struct akin_call {
    struct akin_arena *arena;      /* holds the request, the response and the replies to nested calls */
    struct akin_err *err;          /* filled when the work fails */
    int64_t deadline;              /* by akin_now(); 0 for none */
    const _Atomic bool *cancelled; /* turns true when nobody waits for the result any more; may be NULL */
};

/* AKIN_CANCELLED or AKIN_DEADLINE, with call->err filled, once the work should stop. Cheap. */
enum akin_code akin_call_check(const struct akin_call *call);

/* `response` arrives initialized. It may point into the request, the call's arena or static storage. */
typedef enum akin_code (*akin_handler)(void *self, struct akin_call *call, const void *request, void *response);

enum akin_access {
    AKIN_ACCESS_READ,    /* the read token or the write token */
    AKIN_ACCESS_WRITE,   /* the write token */
    AKIN_ACCESS_CLUSTER, /* Akin's own processes */
    AKIN_ACCESS_OPEN,    /* anyone: for health checks, which probes send without a token */
};

struct akin_method {
    const char *name; /* as in the proto, such as "Search" */
    akin_handler handle;
    enum akin_access access;
    bool slow; /* may run for minutes: is no slow query */
};

struct akin_service {
    const ProtobufCServiceDescriptor *descriptor;
    const struct akin_method *methods;
    size_t method_count;
    void *self;
    bool (*ready)(void *self); /* for health checks; cheap and thread-safe */
};

/* NULL if the service has no handler of that name. */
const struct akin_method *akin_service_method(const struct akin_service *service, const char *name);

/* The request and response types of a method that the proto declares. */
const ProtobufCMethodDescriptor *akin_method_types(const ProtobufCServiceDescriptor *descriptor, const char *name);
