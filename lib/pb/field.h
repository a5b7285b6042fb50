/* Reaching the members of a message through its descriptor. Private to lib/pb. */
#pragma once

#include <ctype.h>
#include <protobuf-c/protobuf-c.h>
#include <stdbool.h>
#include <string.h>

/* The value of a singular field, or the array pointer of a repeated one. */
static inline void *akin_pb_member(const void *message, const ProtobufCFieldDescriptor *field) {
    return (char *)message + field->offset;
}

/* The length of a repeated field. */
static inline size_t *akin_pb_count(const void *message, const ProtobufCFieldDescriptor *field) {
    return (size_t *)((char *)message + field->quantifier_offset);
}

/* The number of the field that is set in this field's oneof; NULL if it is in none. */
static inline uint32_t *akin_pb_case(const void *message, const ProtobufCFieldDescriptor *field) {
    return field->flags & PROTOBUF_C_FIELD_FLAG_ONEOF ? (uint32_t *)((char *)message + field->quantifier_offset) : NULL;
}

static inline size_t akin_pb_item_size(const ProtobufCFieldDescriptor *field) {
    switch (field->type) {
    case PROTOBUF_C_TYPE_INT64:
    case PROTOBUF_C_TYPE_SINT64:
    case PROTOBUF_C_TYPE_SFIXED64:
    case PROTOBUF_C_TYPE_UINT64:
    case PROTOBUF_C_TYPE_FIXED64:
    case PROTOBUF_C_TYPE_DOUBLE:
        return sizeof(uint64_t);
    case PROTOBUF_C_TYPE_STRING:
    case PROTOBUF_C_TYPE_MESSAGE:
        return sizeof(void *);
    case PROTOBUF_C_TYPE_BYTES:
        return sizeof(ProtobufCBinaryData);
    default:
        return sizeof(uint32_t);
    }
}

/* protobuf-c keeps no mark on a map's entries, so they are known by the shape that protoc gives them. */
static inline bool akin_pb_is_entry(const ProtobufCMessageDescriptor *type) {
    if (type->n_fields != 2 || strcmp(type->fields[0].name, "key") != 0 || strcmp(type->fields[1].name, "value") != 0)
        return false;
    size_t len = strlen(type->name);
    return len > 5 && strcmp(type->name + len - 5, "Entry") == 0;
}

static inline bool akin_pb_is_map(const ProtobufCFieldDescriptor *field) {
    return field->type == PROTOBUF_C_TYPE_MESSAGE && akin_pb_is_entry(field->descriptor);
}

enum { AKIN_PB_NAME_BYTES = 64 };

/* The field's name in JSON, written to `name`. */
static inline const char *akin_pb_json_name(const ProtobufCFieldDescriptor *field, char name[AKIN_PB_NAME_BYTES]) {
    size_t len = 0;
    for (const char *at = field->name; *at && len + 1 < AKIN_PB_NAME_BYTES; at++)
        if (*at != '_')
            name[len++] = (char)(at > field->name && at[-1] == '_' ? toupper((unsigned char)*at) : *at);
    name[len] = '\0';
    return name;
}
