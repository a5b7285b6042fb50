#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>

#include "akin/v1/akin.pb-c.h"
#include "lib/base/utf8.h"
#include "lib/pb/field.h"
#include "lib/pb/json.h"

/* jansson needs up to 250 bytes for each, so this keeps a parse under about 250 MB. */
enum { MAX_VALUES = 1000000, MAX_DEPTH = 64 };

struct reading {
    struct akin_arena *arena;
    struct akin_err *err;
    bool has_path; /* the error's message starts with the path of a field */
};

static enum akin_code read_message(struct reading *reading, json_t *json, ProtobufCMessage *message);

/* Puts one more step of the path before the error. */
static enum akin_code at_step(struct reading *reading, const char *step) {
    const char *rest = reading->err->message, *joint = !reading->has_path ? ": " : rest[0] == '[' ? "" : ".";
    reading->has_path = true;
    return akin_fail(reading->err, AKIN_INVALID, "%.128s%s%s", step, joint, rest);
}

static enum akin_code expected(struct reading *reading, const char *what, const json_t *json) {
    char *text = json_is_object(json) || json_is_array(json) ? NULL : json_dumps(json, JSON_ENCODE_ANY);
    akin_fail(reading->err, AKIN_INVALID, "expected %s, got %.80s", what,
              text                  ? text
              : json_is_array(json) ? "a list"
                                    : "an object");
    free(text);
    return AKIN_INVALID;
}

static bool to_real(const json_t *json, double *out) {
    const char *text = json_string_value(json);
    char *end = NULL;
    *out = text ? strtod(text, &end) : json_number_value(json);
    return text ? end > text && !*end && !isspace((unsigned char)*text) : json_is_number(json);
}

/* False unless it is a whole number that a double, if it was written as one, holds exactly. */
static bool to_whole(const json_t *json, bool *negative, uint64_t *size) {
    const char *text = json_string_value(json);
    if (text) {
        *negative = *text == '-';
        text += *negative;
        char *end;
        errno = 0;
        *size = strtoull(text, &end, 10);
        return isdigit((unsigned char)*text) && !*end && errno == 0;
    }
    json_int_t whole = json_integer_value(json);
    if (json_is_real(json)) {
        double real = json_real_value(json);
        if (fabs(real) > 0x1p53 || real != floor(real))
            return false;
        whole = (json_int_t)real;
    }
    *negative = whole < 0;
    *size = whole < 0 ? 0 - (uint64_t)whole : (uint64_t)whole;
    return json_is_number(json);
}

static enum akin_code read_whole(struct reading *reading, const json_t *json, int64_t least, uint64_t most,
                                 void *item) {
    bool negative;
    uint64_t size;
    if (!to_whole(json, &negative, &size) || size > (negative ? 0 - (uint64_t)least : most))
        return expected(reading,
                        akin_arena_printf(reading->arena, "a whole number from %" PRId64 " to %" PRIu64, least, most),
                        json);
    uint64_t bits = negative ? 0 - size : size;
    memcpy(item, &bits, most > UINT32_MAX ? sizeof(uint64_t) : sizeof(uint32_t));
    return AKIN_OK;
}

static enum akin_code read_real(struct reading *reading, const json_t *json, bool single, void *item) {
    double value;
    if (!to_real(json, &value) || (single && isfinite(value) && fabs(value) > FLT_MAX))
        return expected(reading, "a number", json);
    if (single)
        *(float *)item = (float)value;
    else
        *(double *)item = value;
    return AKIN_OK;
}

static enum akin_code read_enum(struct reading *reading, const json_t *json, const ProtobufCEnumDescriptor *type,
                                int *item) {
    if (json_is_number(json))
        return read_whole(reading, json, INT32_MIN, INT32_MAX, item);
    const char *text = json_string_value(json), *names = "one of";
    for (unsigned i = 0; i < type->n_values; i++) {
        const char *name = type->values[i].name, *rest = strchr(name, '_');
        if (text && (strcasecmp(text, name) == 0 || (rest && strcasecmp(text, rest + 1) == 0))) {
            *item = type->values[i].value;
            return AKIN_OK;
        }
    }
    for (unsigned i = 1; i < type->n_values; i++)
        names = akin_arena_printf(reading->arena, "%s%s %s", names, i > 1 ? "," : "", type->values[i].name);
    return expected(reading, names, json);
}

static enum akin_code read_item(struct reading *reading, json_t *json, const ProtobufCFieldDescriptor *field,
                                void *item) {
    switch (field->type) {
    case PROTOBUF_C_TYPE_INT32:
    case PROTOBUF_C_TYPE_SINT32:
    case PROTOBUF_C_TYPE_SFIXED32:
        return read_whole(reading, json, INT32_MIN, INT32_MAX, item);
    case PROTOBUF_C_TYPE_UINT32:
    case PROTOBUF_C_TYPE_FIXED32:
        return read_whole(reading, json, 0, UINT32_MAX, item);
    case PROTOBUF_C_TYPE_INT64:
    case PROTOBUF_C_TYPE_SINT64:
    case PROTOBUF_C_TYPE_SFIXED64:
        return read_whole(reading, json, INT64_MIN, INT64_MAX, item);
    case PROTOBUF_C_TYPE_UINT64:
    case PROTOBUF_C_TYPE_FIXED64:
        return read_whole(reading, json, 0, UINT64_MAX, item);
    case PROTOBUF_C_TYPE_FLOAT:
    case PROTOBUF_C_TYPE_DOUBLE:
        return read_real(reading, json, field->type == PROTOBUF_C_TYPE_FLOAT, item);
    case PROTOBUF_C_TYPE_BOOL:
        *(protobuf_c_boolean *)item = json_is_true(json);
        return json_is_boolean(json) ? AKIN_OK : expected(reading, "true or false", json);
    case PROTOBUF_C_TYPE_ENUM:
        return read_enum(reading, json, field->descriptor, item);
    case PROTOBUF_C_TYPE_STRING:
        if (!json_is_string(json))
            return expected(reading, "a string", json);
        *(char **)item = akin_arena_copy(reading->arena, json_string_value(json), json_string_length(json));
        return AKIN_OK;
    case PROTOBUF_C_TYPE_MESSAGE:
        *(void **)item = akin_pb_new(reading->arena, field->descriptor);
        return read_message(reading, json, *(void **)item);
    default:
        return akin_fail(reading->err, AKIN_INVALID, "this field has no JSON form");
    }
}

/* Lengthens a repeated field and returns the new, uninitialized items. */
static char *add_items(struct akin_arena *arena, void *message, const ProtobufCFieldDescriptor *field, size_t more) {
    size_t *count = akin_pb_count(message, field), size = akin_pb_item_size(field);
    char **member = akin_pb_member(message, field), *items = akin_arena_alloc(arena, *count + more, size);
    if (*count)
        memcpy(items, *member, *count * size);
    *member = items;
    *count += more;
    return items + (*count - more) * size;
}

static enum akin_code read_map(struct reading *reading, json_t *json, void *message,
                               const ProtobufCFieldDescriptor *field) {
    if (!json_is_object(json))
        return expected(reading, "an object", json);
    const ProtobufCMessageDescriptor *type = field->descriptor;
    const ProtobufCFieldDescriptor *key = type->fields, *value = key + 1;
    if (key->type != PROTOBUF_C_TYPE_STRING)
        return akin_fail(reading->err, AKIN_INVALID, "this field has no JSON form");
    void **entries = (void **)add_items(reading->arena, message, field, json_object_size(json));
    for (void *at = json_object_iter(json); at; at = json_object_iter_next(json, at)) {
        void *entry = *entries++ = akin_pb_new(reading->arena, type);
        *(char **)akin_pb_member(entry, key) = akin_arena_strdup(reading->arena, json_object_iter_key(at));
        if (read_item(reading, json_object_iter_value(at), value, akin_pb_member(entry, value)) != AKIN_OK)
            return at_step(reading, json_object_iter_key(at));
    }
    return AKIN_OK;
}

static enum akin_code read_field(struct reading *reading, json_t *json, void *message,
                                 const ProtobufCFieldDescriptor *field) {
    if (field->label != PROTOBUF_C_LABEL_REPEATED) {
        uint32_t *chosen = akin_pb_case(message, field);
        if (chosen && *chosen && *chosen != field->id)
            return akin_fail(reading->err, AKIN_INVALID, "only one of these may be set");
        if (chosen)
            *chosen = field->id;
        return read_item(reading, json, field, akin_pb_member(message, field));
    }
    if (akin_pb_is_map(field))
        return read_map(reading, json, message, field);
    if (!json_is_array(json))
        return expected(reading, "a list", json);
    char *items = add_items(reading->arena, message, field, json_array_size(json));
    for (size_t i = 0; i < json_array_size(json); i++)
        if (read_item(reading, json_array_get(json, i), field, items + i * akin_pb_item_size(field)) != AKIN_OK)
            return at_step(reading, akin_arena_printf(reading->arena, "[%zu]", i));
    return AKIN_OK;
}

/* NULL, with an error that lists the real names, if there is none. */
static const ProtobufCFieldDescriptor *find_field(struct reading *reading, const ProtobufCMessageDescriptor *type,
                                                  const char *wanted) {
    char name[AKIN_PB_NAME_BYTES];
    for (unsigned i = 0; i < type->n_fields; i++)
        if (strcmp(wanted, type->fields[i].name) == 0 || strcmp(wanted, akin_pb_json_name(&type->fields[i], name)) == 0)
            return &type->fields[i];
    struct akin_buf names = {0};
    for (unsigned i = 0; i < type->n_fields; i++)
        akin_buf_printf(&names, "%s%s", i ? ", " : "", akin_pb_json_name(&type->fields[i], name));
    akin_fail(reading->err, AKIN_INVALID, "unknown name \"%.128s\"; %s has %s", wanted, type->short_name,
              names.len ? names.data : "no fields");
    akin_buf_free(&names);
    return NULL;
}

/* With the fewer digits, if they lose nothing: 0.1 rather than 0.10000000000000001. */
static char *json_text(struct akin_arena *arena, const json_t *json) {
    char *text = json_dumps(json, JSON_ENCODE_ANY | JSON_COMPACT | JSON_REAL_PRECISION(DBL_DIG));
    json_t *back = json_loads(text, JSON_DECODE_ANY, NULL);
    if (!json_equal(json, back)) {
        free(text);
        text = json_dumps(json, JSON_ENCODE_ANY | JSON_COMPACT);
    }
    if (!text)
        abort(); /* out of memory */
    char *copy = akin_arena_strdup(arena, text);
    json_decref(back);
    free(text);
    return copy;
}

/* A whole number that a double would round is kept as JSON text. */
static bool fits_double(const json_t *json) {
    json_int_t whole = json_integer_value(json);
    return json_is_number(json) && whole >= -(1LL << 53) && whole <= 1LL << 53;
}

static enum akin_code read_bare_value(struct reading *reading, json_t *json, Akin__V1__Value *value) {
    size_t count = json_array_size(json), strings = 0, numbers = 0;
    for (size_t i = 0; i < count; i++) {
        strings += json_is_string(json_array_get(json, i));
        numbers += fits_double(json_array_get(json, i));
    }
    if (json_is_array(json) && strings == count) {
        value->kind_case = AKIN__V1__VALUE__KIND_TEXTS;
        value->texts = AKIN_PB(reading->arena, text_list);
        return read_field(reading, json, value->texts, akin__v1__text_list__descriptor.fields);
    }
    if (json_is_array(json) && numbers == count) {
        value->kind_case = AKIN__V1__VALUE__KIND_NUMBERS;
        value->numbers = AKIN_PB(reading->arena, number_list);
        return read_field(reading, json, value->numbers, akin__v1__number_list__descriptor.fields);
    }
    if (json_is_string(json)) {
        value->kind_case = AKIN__V1__VALUE__KIND_TEXT;
        value->text = akin_arena_strdup(reading->arena, json_string_value(json));
    } else if (fits_double(json)) {
        value->kind_case = AKIN__V1__VALUE__KIND_NUMBER;
        value->number = json_number_value(json);
    } else if (!json_is_null(json)) {
        value->kind_case = AKIN__V1__VALUE__KIND_JSON;
        value->json = json_text(reading->arena, json);
    }
    return AKIN_OK;
}

static enum akin_code read_message(struct reading *reading, json_t *json, ProtobufCMessage *message) {
    if (!json_is_object(json))
        return message->descriptor == &akin__v1__value__descriptor
                   ? read_bare_value(reading, json, (Akin__V1__Value *)message)
                   : expected(reading, "an object", json);
    for (void *at = json_object_iter(json); at; at = json_object_iter_next(json, at)) {
        const ProtobufCFieldDescriptor *field = find_field(reading, message->descriptor, json_object_iter_key(at));
        json_t *value = json_object_iter_value(at);
        if (!field)
            return AKIN_INVALID;
        if (!json_is_null(value) && read_field(reading, value, message, field) != AKIN_OK)
            return at_step(reading, json_object_iter_key(at));
    }
    return AKIN_OK;
}

/* jansson builds the whole tree before anything can look at it, so its size is bounded first. */
static enum akin_code check_size(struct akin_bytes json, struct akin_err *err) {
    size_t values = 0, depth = 0;
    bool quoted = false;
    for (size_t i = 0; i < json.len; i++) {
        char c = json.data[i];
        if (c == '"')
            quoted = !quoted;
        else if (quoted)
            i += c == '\\';
        else if ((c == '[' || c == '{') && ++depth > MAX_DEPTH)
            return akin_fail(err, AKIN_INVALID, "the JSON is nested more than %d deep", MAX_DEPTH);
        else if ((c == ']' || c == '}') && depth)
            depth--;
        else if ((c == ',' || c == '[' || c == '{') && ++values > MAX_VALUES)
            return akin_fail(err, AKIN_INVALID, "the JSON holds more than %d values; send it in parts", MAX_VALUES);
    }
    return AKIN_OK;
}

static enum akin_code syntax_error(const json_error_t *fault, struct akin_err *err) {
    enum json_error_code kind = json_error_code(fault);
    const char *cause = kind == json_error_null_character || kind == json_error_null_byte_in_key
                            ? "text may not hold NUL"
                            : fault->text;
    if (fault->line > 1)
        return akin_fail(err, AKIN_INVALID, "bad JSON at line %d, column %d: %s", fault->line, fault->column, cause);
    return akin_fail(err, AKIN_INVALID, "bad JSON at column %d: %s", fault->column, cause);
}

enum akin_code akin_pb_from_json(struct akin_arena *arena, const ProtobufCMessageDescriptor *descriptor,
                                 struct akin_bytes json, void *out, struct akin_err *err) {
    AKIN_TRY(check_size(json, err));
    json_error_t fault;
    json_t *root = json_loadb(json.len ? json.data : "", json.len, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &fault);
    if (!root)
        return syntax_error(&fault, err);
    struct reading reading = {.arena = arena, .err = err};
    void *message = akin_pb_new(arena, descriptor);
    enum akin_code code = read_message(&reading, root, message);
    json_decref(root);
    if (code == AKIN_OK)
        memcpy(out, &message, sizeof message);
    return code;
}

enum akin_code akin_pb_set(struct akin_arena *arena, void *message, const char *name, struct akin_bytes text,
                           struct akin_err *err) {
    struct reading reading = {.arena = arena, .err = err};
    const ProtobufCFieldDescriptor *field = find_field(&reading, ((ProtobufCMessage *)message)->descriptor, name);
    if (!field)
        return AKIN_INVALID;
    if (field->type == PROTOBUF_C_TYPE_MESSAGE)
        return akin_fail(err, AKIN_INVALID, "%s is an object, so it belongs in the request's body", name);
    if (!akin_utf8_valid(text.data, text.len))
        return akin_fail(err, AKIN_INVALID, "%s must be UTF-8 without NUL", name);
    json_t *json = field->type == PROTOBUF_C_TYPE_BOOL ? json_loadb(text.data, text.len, JSON_DECODE_ANY, NULL) : NULL;
    json = json ? json : json_stringn(text.data, text.len);
    if (field->label == PROTOBUF_C_LABEL_REPEATED)
        json = json_pack("[o]", json);
    enum akin_code code = read_field(&reading, json, message, field);
    json_decref(json);
    return code == AKIN_OK ? AKIN_OK : at_step(&reading, name);
}
