#include <assert.h>
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/pb/field.h"
#include "lib/pb/json.h"

static void write_real(struct akin_buf *out, double value, bool single) {
    if (!isfinite(value)) {
        akin_buf_text(out, isnan(value) ? "\"NaN\"" : value > 0 ? "\"Infinity\"" : "\"-Infinity\"");
        return;
    }
    char text[32];
    for (int digits = single ? FLT_DIG : DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        snprintf(text, sizeof text, "%.*g", digits, value);
        if ((single ? (double)strtof(text, NULL) : strtod(text, NULL)) == value)
            break;
    }
    akin_buf_text(out, text);
}

void akin_json_number(struct akin_buf *out, double value) {
    write_real(out, value, false);
}

static void write_enum(struct akin_buf *out, const ProtobufCEnumDescriptor *type, int number) {
    const ProtobufCEnumValue *value = protobuf_c_enum_descriptor_get_value(type, number);
    if (value)
        akin_buf_printf(out, "\"%s\"", value->name);
    else
        akin_buf_printf(out, "%d", number);
}

static void write_message(struct akin_buf *out, const ProtobufCMessage *message, bool in_response);

static void write_item(struct akin_buf *out, const ProtobufCFieldDescriptor *field, const void *item,
                       bool in_response) {
    switch (field->type) {
    case PROTOBUF_C_TYPE_INT32:
    case PROTOBUF_C_TYPE_SINT32:
    case PROTOBUF_C_TYPE_SFIXED32:
        akin_buf_printf(out, "%" PRId32, *(const int32_t *)item);
        break;
    case PROTOBUF_C_TYPE_UINT32:
    case PROTOBUF_C_TYPE_FIXED32:
        akin_buf_printf(out, "%" PRIu32, *(const uint32_t *)item);
        break;
    case PROTOBUF_C_TYPE_INT64:
    case PROTOBUF_C_TYPE_SINT64:
    case PROTOBUF_C_TYPE_SFIXED64:
        akin_buf_printf(out, "\"%" PRId64 "\"", *(const int64_t *)item);
        break;
    case PROTOBUF_C_TYPE_UINT64:
    case PROTOBUF_C_TYPE_FIXED64:
        akin_buf_printf(out, "\"%" PRIu64 "\"", *(const uint64_t *)item);
        break;
    case PROTOBUF_C_TYPE_FLOAT:
        write_real(out, *(const float *)item, true);
        break;
    case PROTOBUF_C_TYPE_DOUBLE:
        write_real(out, *(const double *)item, false);
        break;
    case PROTOBUF_C_TYPE_BOOL:
        akin_buf_text(out, *(const protobuf_c_boolean *)item ? "true" : "false");
        break;
    case PROTOBUF_C_TYPE_ENUM:
        write_enum(out, field->descriptor, *(const int *)item);
        break;
    case PROTOBUF_C_TYPE_STRING: {
        const char *text = *(char *const *)item;
        akin_json_string(out, akin_bytes_of(text ? text : ""));
        break;
    }
    default:
        assert(field->type == PROTOBUF_C_TYPE_MESSAGE);
        write_message(out, *(void *const *)item, in_response);
    }
}

static void write_repeated(struct akin_buf *out, const void *message, const ProtobufCFieldDescriptor *field,
                           bool in_response) {
    const char *items = *(char **)akin_pb_member(message, field);
    bool map = akin_pb_is_map(field);
    akin_buf_char(out, map ? '{' : '[');
    for (size_t i = 0; i < *akin_pb_count(message, field); i++) {
        const void *item = items + i * akin_pb_item_size(field);
        akin_buf_text(out, i ? "," : "");
        if (map) {
            const ProtobufCMessage *entry = *(void *const *)item;
            const ProtobufCFieldDescriptor *key = entry->descriptor->fields, *value = key + 1;
            assert(key->type == PROTOBUF_C_TYPE_STRING);
            write_item(out, key, akin_pb_member(entry, key), in_response);
            akin_buf_char(out, ':');
            write_item(out, value, akin_pb_member(entry, value), in_response);
        } else {
            write_item(out, field, item, in_response);
        }
    }
    akin_buf_char(out, map ? '}' : ']');
}

static bool is_response(const ProtobufCMessage *message) {
    return strstr(message->descriptor->short_name, "Response") != NULL;
}

/* Scripts read reply["hits"] and reply["exact"] without asking first whether they are there. */
static bool is_shown(const ProtobufCMessage *message, const ProtobufCFieldDescriptor *field, bool in_response) {
    const uint32_t *chosen = akin_pb_case(message, field);
    const void *member = akin_pb_member(message, field);
    if (chosen)
        return *chosen == field->id;
    if (field->label == PROTOBUF_C_LABEL_REPEATED)
        return *akin_pb_count(message, field) > 0 || (field->id == 1 && is_response(message));
    if (field->type == PROTOBUF_C_TYPE_MESSAGE)
        return *(void *const *)member != NULL;
    if (field->type == PROTOBUF_C_TYPE_STRING)
        return *(char *const *)member && **(char *const *)member;
    static const ProtobufCBinaryData zeros;
    return in_response || memcmp(member, &zeros, akin_pb_item_size(field)) != 0;
}

static void write_message(struct akin_buf *out, const ProtobufCMessage *message, bool in_response) {
    akin_buf_char(out, '{');
    size_t start = out->len;
    const ProtobufCMessageDescriptor *type = message ? message->descriptor : NULL;
    for (unsigned i = 0; type && i < type->n_fields; i++) {
        const ProtobufCFieldDescriptor *field = &type->fields[i];
        if (!is_shown(message, field, in_response))
            continue;
        char name[AKIN_PB_NAME_BYTES];
        akin_buf_text(out, out->len > start ? ",\"" : "\"");
        akin_buf_text(out, akin_pb_json_name(field, name));
        akin_buf_text(out, "\":");
        if (field->label == PROTOBUF_C_LABEL_REPEATED)
            write_repeated(out, message, field, in_response);
        else
            write_item(out, field, akin_pb_member(message, field), in_response);
    }
    akin_buf_char(out, '}');
}

void akin_pb_to_json(const void *message, struct akin_buf *out) {
    write_message(out, message, message && is_response(message));
}
