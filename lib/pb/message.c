#include "lib/pb/message.h"

#include <assert.h>

#include "lib/base/utf8.h"
#include "lib/pb/field.h"

enum {
    MAX_DEPTH = 32,
    /* Ordinary messages unpack to under 4 times their size, one of tiny fields to 15, empty submessages to 70. */
    MEMORY_FACTOR = 10,
    MEMORY_BASE = 64 << 20,
};

void *akin_pb_new(struct akin_arena *arena, const ProtobufCMessageDescriptor *descriptor) {
    ProtobufCMessage *message = akin_arena_alloc(arena, 1, descriptor->sizeof_message);
    descriptor->message_init(message);
    return message;
}

void *akin_pb_list(struct akin_arena *arena, const ProtobufCMessageDescriptor *descriptor, size_t count) {
    void **list = akin_arena_alloc(arena, count, sizeof *list);
    char *messages = akin_arena_alloc(arena, count, descriptor->sizeof_message);
    for (size_t i = 0; i < count; i++) {
        list[i] = messages + i * descriptor->sizeof_message;
        descriptor->message_init(list[i]);
    }
    return list;
}

struct akin_bytes akin_pb_pack(struct akin_arena *arena, const void *message) {
    uint8_t *bytes = akin_arena_alloc(arena, protobuf_c_message_get_packed_size(message), 1);
    return (struct akin_bytes){(const char *)bytes, protobuf_c_message_pack(message, bytes)};
}

struct budget {
    struct akin_arena *arena;
    size_t left;
    bool spent;
};

static void *take(void *context, size_t size) {
    struct budget *budget = context;
    size_t charge = size + sizeof(max_align_t) / 2; /* the arena rounds up */
    if (charge > budget->left) {
        budget->spent = true;
        return NULL;
    }
    budget->left -= charge;
    return akin_arena_alloc(budget->arena, size, 1);
}

static void keep(void *context, void *memory) {
    (void)context;
    (void)memory;
}

static void *unpack_within(struct budget *budget, const ProtobufCMessageDescriptor *type, struct akin_bytes bytes) {
    ProtobufCAllocator allocator = {take, keep, budget};
    return protobuf_c_message_unpack(type, &allocator, bytes.len, (const uint8_t *)(bytes.len ? bytes.data : ""));
}

void *akin_pb_clone(struct akin_arena *arena, const void *message) {
    struct akin_arena scratch = {0};
    struct budget budget = {.arena = arena, .left = SIZE_MAX};
    void *copy =
        unpack_within(&budget, ((const ProtobufCMessage *)message)->descriptor, akin_pb_pack(&scratch, message));
    akin_arena_free(&scratch);
    assert(copy);
    return copy;
}

/* protobuf-c recurses without limit, cuts a string at NUL and takes any bytes as text, so the wire form is walked
 * before it sees it. */
struct scan {
    struct akin_err *err;
    bool in_field;    /* the error's message starts with a field's path */
    bool empty_entry; /* a map entry leaves out its message */
};

struct wire {
    const uint8_t *at, *end;
};

static inline bool read_varint(struct wire *wire, uint64_t *value) {
    *value = 0;
    for (unsigned shift = 0; shift < 64 && wire->at < wire->end; shift += 7) {
        uint8_t byte = *wire->at++;
        *value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return true;
    }
    return false;
}

static inline bool read_field(struct wire *wire, uint64_t *tag, struct wire *payload) {
    uint64_t len = 0, number;
    if (!read_varint(wire, tag) || *tag < 8 || *tag > UINT32_MAX)
        return false;
    unsigned kind = *tag & 7;
    if (kind == PROTOBUF_C_WIRE_TYPE_64BIT)
        len = 8;
    else if (kind == PROTOBUF_C_WIRE_TYPE_32BIT)
        len = 4;
    else if (kind == PROTOBUF_C_WIRE_TYPE_VARINT)
        return read_varint(wire, &number);
    else if (kind != PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED || !read_varint(wire, &len))
        return false;
    if (len > (uint64_t)(wire->end - wire->at))
        return false;
    *payload = (struct wire){wire->at, wire->at + len};
    wire->at += len;
    return true;
}

/* Puts the field, and its position if it is a list, before the error. `before` ends with the faulty occurrence. */
static enum akin_code name_field(struct scan *scan, const ProtobufCFieldDescriptor *field, struct wire before) {
    const char *joint = scan->in_field ? "." : " ";
    scan->in_field = true;
    if (field->label != PROTOBUF_C_LABEL_REPEATED)
        return akin_fail(scan->err, AKIN_INVALID, "%s%s%s", field->name, joint, scan->err->message);
    size_t seen = 0;
    struct wire payload;
    for (uint64_t tag; read_field(&before, &tag, &payload);)
        seen += tag >> 3 == field->id;
    return akin_fail(scan->err, AKIN_INVALID, "%s[%zu]%s%s", field->name, seen - 1, joint, scan->err->message);
}

static enum akin_code scan_text(struct scan *scan, struct wire text) {
    size_t len = (size_t)(text.end - text.at), good = akin_utf8_prefix((const char *)text.at, len);
    if (good == len)
        return AKIN_OK;
    return akin_fail(scan->err, AKIN_INVALID, "%s at byte %zu; text must be UTF-8 without NUL",
                     text.at[good] ? "is not UTF-8" : "holds NUL", good);
}

static enum akin_code scan_message(struct scan *scan, const ProtobufCMessageDescriptor *type, struct wire wire,
                                   unsigned depth) {
    if (depth > MAX_DEPTH)
        return akin_fail(scan->err, AKIN_INVALID, "is nested more than %d deep", MAX_DEPTH);
    const uint8_t *start = wire.at;
    bool has_message = false;
    while (wire.at < wire.end) {
        uint64_t tag;
        struct wire payload = {0};
        if (!read_field(&wire, &tag, &payload))
            return akin_fail(scan->err, AKIN_INVALID, "is not a well-formed %s", type->name);
        if ((tag & 7) != PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED)
            continue;
        unsigned id = (unsigned)(tag >> 3);
        const ProtobufCFieldDescriptor *field = id <= type->n_fields && type->fields[id - 1].id == id
                                                    ? &type->fields[id - 1]
                                                    : protobuf_c_message_descriptor_get_field(type, id);
        enum akin_code code = AKIN_OK;
        if (field && field->type == PROTOBUF_C_TYPE_STRING) {
            code = scan_text(scan, payload);
        } else if (field && field->type == PROTOBUF_C_TYPE_MESSAGE) {
            has_message = true;
            code = scan_message(scan, field->descriptor, payload, depth + 1);
        }
        if (code != AKIN_OK)
            return name_field(scan, field, (struct wire){start, wire.at});
    }
    if (!has_message && type->n_fields == 2 && type->fields[1].type == PROTOBUF_C_TYPE_MESSAGE)
        scan->empty_entry |= akin_pb_is_entry(type);
    return AKIN_OK;
}

/* A map entry without a value means an empty one, but protobuf-c leaves NULL there. */
static void fill_entries(struct akin_arena *arena, ProtobufCMessage *message) {
    const ProtobufCMessageDescriptor *type = message->descriptor;
    for (const ProtobufCFieldDescriptor *field = type->fields; field < type->fields + type->n_fields; field++) {
        const uint32_t *chosen = akin_pb_case(message, field);
        if (field->type != PROTOBUF_C_TYPE_MESSAGE || (chosen && *chosen != field->id))
            continue;
        void **member = akin_pb_member(message, field);
        if (field->label == PROTOBUF_C_LABEL_REPEATED) {
            for (size_t i = 0; i < *akin_pb_count(message, field); i++)
                fill_entries(arena, ((void **)*member)[i]);
        } else if (*member) {
            fill_entries(arena, *member);
        } else if (akin_pb_is_entry(type)) {
            *member = akin_pb_new(arena, field->descriptor);
        }
    }
}

enum akin_code akin_pb_unpack(struct akin_arena *arena, const ProtobufCMessageDescriptor *descriptor,
                              struct akin_bytes bytes, void *out, struct akin_err *err) {
    struct scan scan = {.err = err};
    const uint8_t *start = (const uint8_t *)(bytes.len ? bytes.data : "");
    if (scan_message(&scan, descriptor, (struct wire){start, start + bytes.len}, 1) != AKIN_OK)
        return scan.in_field ? AKIN_INVALID : akin_fail(err, AKIN_INVALID, "the message %s", err->message);

    size_t limit = MEMORY_BASE + MEMORY_FACTOR * bytes.len;
    struct budget budget = {.arena = arena, .left = limit};
    ProtobufCMessage *message = unpack_within(&budget, descriptor, bytes);
    if (budget.spent)
        return akin_fail(err, AKIN_INVALID, "this %s of %zu bytes has too many parts: it needs over %zu MiB to unpack",
                         descriptor->short_name, bytes.len, limit >> 20);
    if (!message)
        return akin_fail(err, AKIN_INVALID, "the message is not a well-formed %s", descriptor->name);
    if (scan.empty_entry)
        fill_entries(arena, message);
    memcpy(out, &message, sizeof(void *));
    return AKIN_OK;
}
