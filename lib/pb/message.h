/* protobuf-c messages that live in arenas. */
#pragma once

#include <protobuf-c/protobuf-c.h>

#include "lib/base/arena.h"
#include "lib/base/buf.h"

/* An initialized message. */
void *akin_pb_new(struct akin_arena *arena, const ProtobufCMessageDescriptor *descriptor);

/* `count` initialized messages, as the array of pointers that a repeated field takes. */
void *akin_pb_list(struct akin_arena *arena, const ProtobufCMessageDescriptor *descriptor, size_t count);

/* Shorthands for Akin's own messages: AKIN_PB(arena, search_request). */
#define AKIN_PB(arena, name) akin_pb_new(arena, &akin__v1__##name##__descriptor)
#define AKIN_PB_LIST(arena, name, count) akin_pb_list(arena, &akin__v1__##name##__descriptor, count)

struct akin_bytes akin_pb_pack(struct akin_arena *arena, const void *message);

/* A deep copy. */
void *akin_pb_clone(struct akin_arena *arena, const void *message);

/* Unpacks bytes that need not be trusted. Refuses with AKIN_INVALID, naming the field, what is malformed, nested
 * too deep, would need too much memory, or has a string that is not UTF-8 or holds NUL. `out` is the address of a
 * message pointer. No map entry comes out with a NULL value. */
enum akin_code akin_pb_unpack(struct akin_arena *arena, const ProtobufCMessageDescriptor *descriptor,
                              struct akin_bytes bytes, void *out, struct akin_err *err);

static inline struct akin_bytes akin_pb_bytes(ProtobufCBinaryData field) {
    return (struct akin_bytes){(const char *)field.data, field.len};
}

static inline ProtobufCBinaryData akin_pb_binary(struct akin_bytes bytes) {
    return (ProtobufCBinaryData){bytes.len, (uint8_t *)bytes.data};
}
