/* A record as the index sees it: term counts and filter values, independent of any model. */
#pragma once

#include "lib/base/arena.h"
#include "lib/base/buf.h"
#include "lib/base/limits.h"

/* A term is known by a key: its field's position in the top 6 bits, then 58 bits of its hash. So fields are
 * separate vector spaces, and sorting by key groups terms by field. */
static inline uint64_t akin_term_key(unsigned field, uint64_t hash) {
    return (uint64_t)field << 58 | hash >> 6;
}

static inline unsigned akin_key_field(uint64_t key) {
    return (unsigned)(key >> 58);
}

/* For qsort on 64-bit keys. */
int akin_compare_keys(const void *a, const void *b);

/* In keys that are grouped by field, the end of the group that keys[begin] is in. */
static inline size_t akin_field_end(const uint64_t *keys, size_t begin, size_t count) {
    size_t end = begin + 1;
    while (end < count && akin_key_field(keys[end]) == akin_key_field(keys[begin]))
        end++;
    return end;
}

/* One value of a tag or number field. Numbers are encoded by akin_number_key, so all values compare as bytes. */
struct akin_attribute {
    uint32_t field;
    struct akin_bytes value;
};

enum { AKIN_NO_CLUSTER = 0xffff };

struct akin_doc {
    struct akin_bytes id;
    uint32_t term_count;
    const uint64_t *keys;   /* distinct, grouped by rising field, in any order within a field */
    const uint32_t *counts; /* each at least 1 */
    uint32_t attribute_count;
    const struct akin_attribute *attributes; /* by rising field */
    uint16_t clusters[AKIN_CLUSTERINGS];     /* from 0; all AKIN_NO_CLUSTER until a model places it */
};

/* Eight bytes that sort as the finite number does; -0 equals 0. */
void akin_number_key(double number, char key[8]);

/* The slot of an id, below AKIN_SLOTS. */
uint32_t akin_slot_of(struct akin_bytes id);

/* The stored and transmitted form of a doc. */
void akin_doc_encode(const struct akin_doc *doc, struct akin_buf *out);

/* False if the bytes are no valid doc. *doc points into the arena and into the reader's bytes. */
bool akin_doc_decode(struct akin_reader *reader, struct akin_arena *arena, struct akin_doc *doc);
