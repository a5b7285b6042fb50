/* The inside of a channel, and one gRPC call on it. For lib/rpc and the load generator. */
#pragma once

#include "lib/rpc/channel.h"
#include "lib/rpc/core.h"

struct akin_channel {
    struct akin_arena arena;
    const char *name;
    const ProtobufCServiceDescriptor *descriptor;
    const struct akin_service *service; /* the direct form */
    grpc_channel *grpc;                 /* the gRPC form, with the members below */
    void **registered;                  /* by the method's position in the descriptor */
    const char *authorization;          /* NULL without a token */
};

/* Start zeroed but for `sent`, the request, which it takes. It must not move while in flight. */
struct akin_outgoing {
    grpc_call *call; /* NULL unless in flight */
    grpc_byte_buffer *sent, *received;
    grpc_metadata token;
    grpc_metadata_array headers, trailers;
    grpc_status_code status;
    grpc_slice details;
};

/* One event follows on the queue, with `out` as its tag. */
void akin_outgoing_start(struct akin_outgoing *out, const struct akin_channel *channel, void *registered,
                         grpc_completion_queue *queue, int64_t deadline);

/* The error of a call to the peer `name` whose status is not OK, and that we did not cancel. */
enum akin_code akin_outgoing_failure(const struct akin_outgoing *out, const char *name, struct akin_err *err);

/* Whether the call failed, unsent, only because gRPC gave up a sound attempt to connect. */
bool akin_outgoing_misfired(const struct akin_outgoing *out);

/* After its event. */
void akin_outgoing_end(struct akin_outgoing *out);
