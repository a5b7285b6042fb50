/* From a record to its term counts and filter values. */
#include <pthread.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/record/record.h"

enum { FIRST_SLOT_BITS = 11, SLOTS_PER_TERM = 4 };

/* Distinct keys in the order first seen, found through an open-addressing table of their positions plus 1. */
struct counter {
    unsigned field;
    uint32_t count, capacity;
    uint64_t *keys;
    uint32_t *counts;
    unsigned slot_bits;
    uint32_t *slots;
};

/* Random, so that no text can be written to crowd one part of the table. The result does not depend on it. */
static uint64_t slot_multiplier;

static void choose_multiplier(void) {
    slot_multiplier = akin_unique_id() | 1;
}

static uint32_t *find_slot(const struct counter *counter, uint64_t key) {
    size_t slot = key * slot_multiplier >> (64 - counter->slot_bits), mask = ((size_t)1 << counter->slot_bits) - 1;
    while (counter->slots[slot] && counter->keys[counter->slots[slot] - 1] != key)
        slot = (slot + 1) & mask;
    return &counter->slots[slot];
}

static void resize(struct counter *counter, unsigned slot_bits) {
    counter->slot_bits = slot_bits;
    counter->capacity = (UINT32_C(1) << slot_bits) / SLOTS_PER_TERM;
    counter->keys = akin_realloc(counter->keys, counter->capacity, sizeof *counter->keys);
    counter->counts = akin_realloc(counter->counts, counter->capacity, sizeof *counter->counts);
    free(counter->slots);
    counter->slots = akin_zalloc((size_t)1 << slot_bits, sizeof *counter->slots);
    for (uint32_t i = 0; i < counter->count; i++)
        *find_slot(counter, counter->keys[i]) = i + 1;
}

static void count_token(void *context, const struct akin_token *token) {
    struct counter *counter = context;
    uint64_t key = akin_term_key(counter->field, token->hash);
    uint32_t *slot = find_slot(counter, key);
    if (*slot) {
        counter->counts[*slot - 1]++;
        return;
    }
    counter->keys[counter->count] = key;
    counter->counts[counter->count] = 1;
    *slot = ++counter->count;
    if (counter->count == counter->capacity)
        resize(counter, counter->slot_bits + 1);
}

static void count_terms(const struct akin_schema *schema, const Akin__V1__Value *const *values,
                        struct akin_arena *arena, struct akin_doc *doc) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, choose_multiplier);
    struct counter counter = {0};
    resize(&counter, FIRST_SLOT_BITS);
    for (; counter.field < schema->count; counter.field++) {
        const struct akin_field *field = &schema->fields[counter.field];
        char *const *texts;
        size_t count = field->kind == AKIN_KIND_TEXT ? akin_value_texts(values[counter.field], &texts) : 0;
        for (size_t i = 0; i < count; i++)
            akin_analyze(field->analyzer, akin_bytes_of(texts[i]), count_token, &counter);
    }
    doc->term_count = counter.count;
    doc->keys = akin_arena_copy(arena, counter.keys, counter.count * sizeof *counter.keys);
    doc->counts = akin_arena_copy(arena, counter.counts, counter.count * sizeof *counter.counts);
    free(counter.keys);
    free(counter.counts);
    free(counter.slots);
}

static struct akin_bytes copy_text(struct akin_arena *arena, const char *text) {
    return akin_bytes_of(akin_arena_strdup(arena, text));
}

static struct akin_bytes encode_number(struct akin_arena *arena, double number) {
    char *key = akin_arena_alloc(arena, sizeof number, 1);
    akin_number_key(number, key);
    return (struct akin_bytes){key, sizeof number};
}

static bool is_attribute(const struct akin_field *field) {
    return field->kind == AKIN_KIND_TAG || field->kind == AKIN_KIND_NUMBER;
}

static void collect_attributes(const struct akin_schema *schema, const Akin__V1__Value *const *values,
                               struct akin_arena *arena, struct akin_doc *doc) {
    char *const *texts;
    const double *numbers;
    size_t total = 0;
    for (unsigned field = 0; field < schema->count; field++)
        if (is_attribute(&schema->fields[field]))
            total += akin_value_texts(values[field], &texts) + akin_value_numbers(values[field], &numbers);
    struct akin_attribute *next = akin_arena_alloc(arena, total, sizeof *next);
    doc->attributes = next;
    doc->attribute_count = (uint32_t)total;
    for (unsigned field = 0; field < schema->count; field++) {
        if (!is_attribute(&schema->fields[field]))
            continue;
        for (size_t i = 0, count = akin_value_texts(values[field], &texts); i < count; i++)
            *next++ = (struct akin_attribute){field, copy_text(arena, texts[i])};
        for (size_t i = 0, count = akin_value_numbers(values[field], &numbers); i < count; i++)
            *next++ = (struct akin_attribute){field, encode_number(arena, numbers[i])};
    }
}

void akin_record_analyze(const struct akin_schema *schema, const Akin__V1__Record *record, struct akin_arena *arena,
                         struct akin_doc *doc) {
    const Akin__V1__Value *values[AKIN_MAX_FIELDS] = {NULL};
    for (unsigned field = 0; field < schema->count; field++)
        values[field] = akin_record_value(record, schema->fields[field].name);
    *doc = (struct akin_doc){.id = copy_text(arena, record->id)};
    for (size_t i = 0; i < AKIN_CLUSTERINGS; i++)
        doc->clusters[i] = AKIN_NO_CLUSTER;
    count_terms(schema, values, arena, doc);
    collect_attributes(schema, values, arena, doc);
}
