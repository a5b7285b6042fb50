/* The proto3 JSON mapping, driven by protobuf-c's descriptors. */
#pragma once

#include "lib/pb/message.h"

/* Appends the message on one line, with lowerCamelCase names. */
void akin_pb_to_json(const void *message, struct akin_buf *out);

/* Accepts both spellings of names; refuses unknown ones, listing the real ones. Two shorthands beyond the
 * mapping: an enum value without its prefix in any case ("exact"), and a bare string, number or list for an
 * akin.v1.Value. `out` is the address of a message pointer. */
enum akin_code akin_pb_from_json(struct akin_arena *arena, const ProtobufCMessageDescriptor *descriptor,
                                 struct akin_bytes json, void *out, struct akin_err *err);
