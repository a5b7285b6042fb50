#include "lib/rpc/core.h"

#include <assert.h>
#include <grpc/support/log.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/base/mem.h"

#ifdef __has_feature
#if __has_feature(thread_sanitizer)
#define WITH_TSAN
#endif
#endif
#if defined(WITH_TSAN) || defined(__SANITIZE_THREAD__)
#include <sanitizer/tsan_interface.h>
#else
#define __tsan_release(tag) ((void)(tag)) /* NOLINT(bugprone-reserved-identifier) */
#define __tsan_acquire(tag) ((void)(tag)) /* NOLINT(bugprone-reserved-identifier) */
#endif

/* gRPC logs each refused handshake as an error, which any stranger could fill the log with. */
static void forward_log(gpr_log_func_args *entry) {
    bool fatal = strstr(entry->message, "assertion failed") || strstr(entry->message, "ASSERTION FAILED");
    akin_log(fatal ? AKIN_ERROR : AKIN_DEBUG, "grpc", "%s", entry->message);
}

static void configure(void) {
    /* A process that serves nothing polls only during its calls, and would notice a peer's return seconds late. */
    setenv("GRPC_CLIENT_CHANNEL_BACKUP_POLL_INTERVAL_MS", "100", 0);
    gpr_set_log_function(forward_log);
}

void akin_grpc_init(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, configure);
    grpc_init();
}

gpr_timespec akin_grpc_deadline(int64_t deadline) {
    if (deadline == 0)
        return gpr_inf_future(GPR_CLOCK_MONOTONIC);
    return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC), gpr_time_from_nanos(deadline - akin_now(), GPR_TIMESPAN));
}

int64_t akin_grpc_deadline_of(gpr_timespec time) {
    if (time.tv_sec == INT64_MAX)
        return 0;
    gpr_timespec left = gpr_time_sub(time, gpr_now(time.clock_type));
    if (left.tv_sec > INT32_MAX)
        return 0;
    return left.tv_sec < 0 ? akin_now() : akin_now() + left.tv_sec * AKIN_SECOND + left.tv_nsec;
}

void akin_grpc_release(void *tag) {
    __tsan_release(tag);
}

void akin_grpc_start(grpc_call *call, const grpc_op *ops, size_t count, void *tag) {
    __tsan_release(tag);
    grpc_call_error error = grpc_call_start_batch(call, ops, count, tag, NULL);
    assert(error == GRPC_CALL_OK);
}

grpc_event akin_grpc_next(grpc_completion_queue *queue, int64_t deadline) {
    grpc_event event = grpc_completion_queue_next(queue, akin_grpc_deadline(deadline), NULL);
    if (event.type == GRPC_OP_COMPLETE)
        __tsan_acquire(event.tag);
    return event;
}

void akin_grpc_queue_free(grpc_completion_queue *queue) {
    grpc_completion_queue_shutdown(queue);
    while (akin_grpc_next(queue, 0).type != GRPC_QUEUE_SHUTDOWN)
        continue;
    grpc_completion_queue_destroy(queue);
}

grpc_byte_buffer *akin_grpc_pack(const void *message) {
    grpc_slice slice = grpc_slice_malloc(protobuf_c_message_get_packed_size(message));
    protobuf_c_message_pack(message, GRPC_SLICE_START_PTR(slice));
    grpc_byte_buffer *buffer = grpc_raw_byte_buffer_create(&slice, 1);
    grpc_slice_unref(slice);
    return buffer;
}

enum akin_code akin_grpc_unpack(struct akin_arena *arena, const ProtobufCMessageDescriptor *descriptor,
                                grpc_byte_buffer **buffer, void *out, struct akin_err *err) {
    const grpc_slice_buffer *parts = &(*buffer)->data.raw.slice_buffer;
    struct akin_buf joined = {0};
    for (size_t i = 0; parts->count > 1 && i < parts->count; i++)
        akin_buf_add(&joined, GRPC_SLICE_START_PTR(parts->slices[i]), GRPC_SLICE_LENGTH(parts->slices[i]));
    struct akin_bytes bytes = parts->count == 1 ? akin_grpc_bytes(parts->slices) : akin_buf_bytes(&joined);
    enum akin_code code = akin_pb_unpack(arena, descriptor, bytes, out, err);
    akin_buf_free(&joined);
    grpc_byte_buffer_destroy(*buffer);
    *buffer = NULL;
    return code;
}
