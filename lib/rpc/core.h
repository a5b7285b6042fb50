/* What the calling and the serving side share of gRPC core. Private to lib/rpc. */
#pragma once

#include <grpc/grpc.h>

#include "lib/pb/message.h"

/* A trailer on the errors that an Akin server sends, which tells them from those that gRPC makes up. */
#define AKIN_ANSWERED_KEY "akin-answered"

#define AKIN_GRPC_INT(name, number) \
    { .type = GRPC_ARG_INTEGER, .key = (name), .value.integer = (number) }

/* grpc_init, with gRPC's log sent to ours. Pair with grpc_shutdown. */
void akin_grpc_init(void);

/* Between times of akin_now(), where 0 is never, and gRPC's. */
gpr_timespec akin_grpc_deadline(int64_t deadline);
int64_t akin_grpc_deadline_of(gpr_timespec time);

/* grpc_call_start_batch and grpc_completion_queue_next. They also tell ThreadSanitizer, which cannot see into
 * the library, that starting work on a tag comes before its event. */
void akin_grpc_start(grpc_call *call, const grpc_op *ops, size_t count, void *tag);
grpc_event akin_grpc_next(grpc_completion_queue *queue, int64_t deadline);
/* The same for a tag given to any other function of gRPC: call it just before. */
void akin_grpc_release(void *tag);

/* Shuts down and destroys a queue that nothing is pending on. */
void akin_grpc_queue_free(grpc_completion_queue *queue);

static inline struct akin_bytes akin_grpc_bytes(const grpc_slice *slice) {
    return (struct akin_bytes){(const char *)GRPC_SLICE_START_PTR(*slice), GRPC_SLICE_LENGTH(*slice)};
}

/* The caller destroys the buffer. Sending empties it, so each call needs its own. */
grpc_byte_buffer *akin_grpc_pack(const void *message);

/* akin_pb_unpack from a buffer, which it destroys. */
enum akin_code akin_grpc_unpack(struct akin_arena *arena, const ProtobufCMessageDescriptor *descriptor,
                                grpc_byte_buffer **buffer, void *out, struct akin_err *err);
