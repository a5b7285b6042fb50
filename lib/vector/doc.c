#include "lib/vector/doc.h"

#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"

/* Differs from the seeds of sampling and of placing by hash, which must not correlate with the shard. */
#define SLOT_SEED UINT64_C(0x736c6f74)

int akin_compare_keys(const void *a, const void *b) {
    return AKIN_ORDER(*(const uint64_t *)a, *(const uint64_t *)b);
}

void akin_number_key(double number, char key[8]) {
    uint64_t bits = 0;
    if (number != 0)
        memcpy(&bits, &number, sizeof bits);
    bits = __builtin_bswap64(bits >> 63 ? ~bits : bits | UINT64_C(1) << 63);
    memcpy(key, &bits, sizeof bits);
}

uint32_t akin_slot_of(struct akin_bytes id) {
    return (uint32_t)(akin_hash(id.data, id.len, SLOT_SEED) % AKIN_SLOTS);
}

void akin_doc_encode(const struct akin_doc *doc, struct akin_buf *out) {
    akin_buf_sized(out, doc->id);
    akin_buf_add(out, doc->clusters, sizeof doc->clusters);
    akin_buf_varint(out, doc->term_count);
    akin_buf_add(out, doc->keys, doc->term_count * sizeof *doc->keys);

    /* A byte for each count; the rare ones that need more are 0 there and follow as varints. */
    uint8_t *small = (uint8_t *)akin_buf_extend(out, doc->term_count);
    for (uint32_t i = 0; i < doc->term_count; i++)
        small[i] = doc->counts[i] <= UINT8_MAX ? (uint8_t)doc->counts[i] : 0;
    for (uint32_t i = 0; i < doc->term_count; i++)
        if (doc->counts[i] > UINT8_MAX)
            akin_buf_varint(out, doc->counts[i]);

    akin_buf_varint(out, doc->attribute_count);
    for (uint32_t i = 0; i < doc->attribute_count; i++) {
        akin_buf_varint(out, doc->attributes[i].field);
        akin_buf_sized(out, doc->attributes[i].value);
    }
}

static bool decode_terms(struct akin_reader *reader, struct akin_arena *arena, struct akin_doc *doc) {
    uint64_t count = akin_read_varint(reader);
    if (reader->failed || count > UINT32_MAX || count > reader->rest.len / (sizeof(uint64_t) + 1))
        return false;
    uint64_t *keys = akin_arena_alloc(arena, count, sizeof *keys);
    uint32_t *counts = akin_arena_alloc(arena, count, sizeof *counts);
    memcpy(keys, akin_read_bytes(reader, count * sizeof *keys), count * sizeof *keys);
    const uint8_t *small = (const uint8_t *)akin_read_bytes(reader, count);
    for (size_t i = 0; i < count; i++) {
        uint64_t value = small[i] ? small[i] : akin_read_varint(reader);
        if (value == 0 || value > UINT32_MAX || (i && akin_key_field(keys[i]) < akin_key_field(keys[i - 1])))
            return false;
        counts[i] = (uint32_t)value;
    }
    doc->term_count = (uint32_t)count;
    doc->keys = keys;
    doc->counts = counts;
    return true;
}

static bool decode_attributes(struct akin_reader *reader, struct akin_arena *arena, struct akin_doc *doc) {
    uint64_t count = akin_read_varint(reader);
    if (reader->failed || count > UINT32_MAX || count > reader->rest.len / 2)
        return false;
    struct akin_attribute *attributes = akin_arena_alloc(arena, count, sizeof *attributes);
    for (size_t i = 0; i < count; i++) {
        uint64_t field = akin_read_varint(reader);
        if (field >= AKIN_MAX_FIELDS || (i && field < attributes[i - 1].field))
            return false;
        attributes[i] = (struct akin_attribute){(uint32_t)field, akin_read_sized(reader)};
    }
    doc->attribute_count = (uint32_t)count;
    doc->attributes = attributes;
    return !reader->failed;
}

bool akin_doc_decode(struct akin_reader *reader, struct akin_arena *arena, struct akin_doc *doc) {
    doc->id = akin_read_sized(reader);
    const char *clusters = akin_read_bytes(reader, sizeof doc->clusters);
    if (reader->failed || doc->id.len > AKIN_MAX_ID_BYTES)
        return false;
    memcpy(doc->clusters, clusters, sizeof doc->clusters);
    return decode_terms(reader, arena, doc) && decode_attributes(reader, arena, doc);
}
