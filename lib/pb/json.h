/* The proto3 JSON mapping, driven by protobuf-c's descriptors, for messages without `bytes` fields. */
#pragma once

#include "lib/base/escape.h" /* akin_json_string appends a string literal */
#include "lib/pb/message.h"

/* Appends the message on one line, with lowerCamelCase names. Fields at their default are left out, except that a
 * message named ...Response has all its numbers and booleans at any depth, and its first field if that is a list. */
void akin_pb_to_json(const void *message, struct akin_buf *out);

/* Appends the shortest decimal that reads back as the same double; "NaN" and "Infinity" as strings. */
void akin_json_number(struct akin_buf *out, double value);

/* Accepts both spellings of names; refuses unknown ones, listing the real ones. Two shorthands beyond the
 * mapping: an enum value without its prefix in any case ("exact"), and a bare string, number or list for an
 * akin.v1.Value. `out` is the address of a message pointer. */
enum akin_code akin_pb_from_json(struct akin_arena *arena, const ProtobufCMessageDescriptor *descriptor,
                                 struct akin_bytes json, void *out, struct akin_err *err);

/* Sets a field, or adds to a list, from text such as a URL's parameter. Names and values are as in JSON. */
enum akin_code akin_pb_set(struct akin_arena *arena, void *message, const char *name, struct akin_bytes text,
                           struct akin_err *err);
