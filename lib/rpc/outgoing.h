/* What single calls and streams share. Private to lib/rpc. */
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

/* One gRPC call. It must not move once opened. */
struct akin_outgoing {
    const struct akin_channel *channel;
    const ProtobufCMessageDescriptor *response_type;
    grpc_call *call;
    grpc_byte_buffer *sent, *received;
    grpc_metadata_array headers, trailers;
    grpc_status_code status;
    grpc_slice details;
};

/* Makes the call, and returns the operation that sends its metadata, which lives in the arena. */
grpc_op akin_outgoing_open(struct akin_outgoing *out, struct akin_arena *arena, const struct akin_rpc *rpc,
                           grpc_completion_queue *queue, int64_t deadline);
grpc_op akin_outgoing_status_op(struct akin_outgoing *out);

/* The next event, or a timeout after so short a wait that the caller can look at call->cancelled in time. */
grpc_event akin_outgoing_wait(const struct akin_call *call, grpc_completion_queue *queue, int64_t deadline);

/* Unpacks out->received. */
enum akin_code akin_outgoing_response(struct akin_outgoing *out, struct akin_arena *arena, void *response,
                                      struct akin_err *err);

/* The error for a call whose status is not OK, and that we did not cancel. */
enum akin_code akin_outgoing_failure(const struct akin_outgoing *out, struct akin_err *err);

/* No operation may be pending. */
void akin_outgoing_close(struct akin_outgoing *out);
