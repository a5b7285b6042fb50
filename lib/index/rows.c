#include "lib/index/rows.h"

#include <assert.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/index/forward.h"
#include "lib/index/sort.h"

enum { RUN_WORDS = sizeof(struct akin_run) / sizeof(uint32_t) };

static void reserve_rows(struct akin_rows *rows, size_t count) {
    if (count < rows->capacity)
        return;
    rows->capacity = AKIN_MAX(count + 1, 2 * rows->capacity);
    rows->word_starts = akin_realloc(rows->word_starts, rows->capacity, sizeof *rows->word_starts);
    rows->label_starts = akin_realloc(rows->label_starts, rows->capacity, sizeof *rows->label_starts);
    rows->clusters = akin_realloc(rows->clusters, rows->capacity, sizeof *rows->clusters);
}

struct akin_rows *akin_rows_new(void) {
    struct akin_rows *rows = akin_zalloc(1, sizeof *rows);
    reserve_rows(rows, 1);
    rows->word_starts[0] = rows->label_starts[0] = 0;
    return rows;
}

void akin_rows_free(struct akin_rows *rows) {
    if (!rows)
        return;
    free(rows->word_starts);
    free(rows->label_starts);
    free(rows->clusters);
    free(rows->words);
    akin_buf_free(&rows->labels);
    akin_dictionary_free(&rows->dictionary);
    free(rows->df);
    free(rows->numbers);
    free(rows);
}

/* Writes the terms of one field at word `at`, and returns where the next run starts. */
static size_t add_run(struct akin_rows *rows, size_t at, unsigned field, const uint32_t *terms, const uint32_t *counts,
                      uint32_t count) {
    rows->words = akin_grow(rows->words, &rows->word_capacity, at + RUN_WORDS + 2 * (size_t)count, sizeof(uint32_t));
    struct akin_run *run = (struct akin_run *)(rows->words + at);
    uint32_t heavy = 0;
    for (uint32_t i = 0; i < count; i++) {
        rows->df[terms[i]]++;
        if (counts[i] <= AKIN_HEAVY) {
            run->entries[i] = terms[i] << AKIN_COUNT_BITS | (counts[i] - 1);
            continue;
        }
        run->entries[i] = heavy < i ? run->entries[heavy] : 0;
        run->entries[heavy] = terms[i] << AKIN_COUNT_BITS | AKIN_HEAVY;
        run->entries[count + heavy++] = counts[i];
    }
    *run = (struct akin_run){.count = count, .field = field & 0xff, .heavy = heavy & 0xffffff};
    return at + RUN_WORDS + count + heavy;
}

void akin_rows_reserve_terms(struct akin_rows *rows) {
    assert(rows->dictionary.count <= AKIN_MAX_TERMS);
    size_t before = rows->df_capacity;
    rows->df = akin_grow(rows->df, &rows->df_capacity, rows->dictionary.count, sizeof *rows->df);
    memset(rows->df + before, 0, (rows->df_capacity - before) * sizeof *rows->df);
}

void akin_rows_add_numbered(struct akin_rows *rows, const struct akin_doc *doc, const uint32_t *terms) {
    reserve_rows(rows, (size_t)rows->count + 1);
    size_t at = rows->word_starts[rows->count];
    for (uint32_t begin = 0, end = 0; begin < doc->term_count; begin = end) {
        unsigned field = akin_key_field(doc->keys[begin]);
        while (end < doc->term_count && akin_key_field(doc->keys[end]) == field)
            end++;
        at = add_run(rows, at, field, terms + begin, doc->counts + begin, end - begin);
    }
    akin_write_labels(doc, &rows->labels);
    memcpy(rows->clusters[rows->count++], doc->clusters, sizeof doc->clusters);
    rows->word_starts[rows->count] = at;
    rows->label_starts[rows->count] = rows->labels.len;
}

void akin_rows_add(struct akin_rows *rows, const struct akin_doc *doc) {
    rows->numbers = akin_grow(rows->numbers, &rows->number_capacity, doc->term_count, sizeof *rows->numbers);
    akin_dictionary_add(&rows->dictionary, doc->keys, doc->term_count, rows->numbers);
    akin_rows_reserve_terms(rows);
    akin_rows_add_numbered(rows, doc, rows->numbers);
}

uint32_t akin_rows_count(const struct akin_rows *rows) {
    return rows->count;
}

void akin_write_labels(const struct akin_doc *doc, struct akin_buf *out) {
    akin_buf_sized(out, doc->id);
    for (uint32_t i = 0; i < doc->attribute_count; i++) {
        akin_buf_varint(out, doc->attributes[i].field);
        akin_buf_sized(out, doc->attributes[i].value);
    }
}

struct akin_attribute akin_read_attribute(struct akin_reader *reader) {
    uint64_t field = akin_read_varint(reader);
    reader->failed |= field >= AKIN_MAX_FIELDS;
    return (struct akin_attribute){(uint32_t)field, akin_read_sized(reader)};
}

bool akin_read_labels(struct akin_bytes labels, struct akin_arena *arena, struct akin_doc *doc) {
    struct akin_reader reader = {.rest = labels};
    doc->id = akin_read_sized(&reader);
    doc->attribute_count = 0;
    for (struct akin_reader counter = reader; counter.rest.len && !counter.failed; doc->attribute_count++)
        akin_read_attribute(&counter);
    struct akin_attribute *attributes = akin_arena_alloc(arena, doc->attribute_count, sizeof *attributes);
    for (uint32_t i = 0; i < doc->attribute_count; i++)
        attributes[i] = akin_read_attribute(&reader);
    doc->attributes = attributes;
    return !reader.failed;
}

struct akin_bytes akin_rows_labels(const struct akin_rows *rows, uint32_t row) {
    uint64_t start = rows->label_starts[row];
    return (struct akin_bytes){rows->labels.data + start, rows->label_starts[row + 1] - start};
}

struct akin_bytes akin_rows_id(const struct akin_rows *rows, uint32_t row) {
    return akin_read_sized(&(struct akin_reader){.rest = akin_rows_labels(rows, row)});
}

struct akin_reader akin_rows_attributes(const struct akin_rows *rows, uint32_t row) {
    struct akin_reader reader = {.rest = akin_rows_labels(rows, row)};
    akin_read_sized(&reader);
    return reader;
}

void akin_rows_doc(const struct akin_rows *rows, uint32_t row, struct akin_arena *arena, struct akin_doc *doc) {
    size_t most = rows->word_starts[row + 1] - rows->word_starts[row];
    uint64_t *keys = akin_arena_alloc(arena, most, sizeof *keys);
    uint32_t *counts = akin_arena_alloc(arena, most, sizeof *counts), count = 0;
    AKIN_EACH_RUN (run, rows, row) {
        for (uint32_t i = 0; i < run->count; i++) {
            keys[count] = rows->dictionary.keys[akin_run_term(run, i)];
            counts[count++] = akin_run_count(run, i);
        }
    }
    *doc = (struct akin_doc){.term_count = count, .keys = keys, .counts = counts};
    memcpy(doc->clusters, rows->clusters[row], sizeof doc->clusters);
    akin_read_labels(akin_rows_labels(rows, row), arena, doc);
}

void akin_rows_df(const struct akin_rows *rows, struct akin_df *df) {
    size_t count = rows->dictionary.count;
    struct akin_keyed *terms = akin_alloc(count, sizeof *terms);
    for (size_t term = 0; term < count; term++)
        terms[term] = (struct akin_keyed){rows->dictionary.keys[term], rows->df[term]};
    akin_sort_keyed(terms, count);
    *df = (struct akin_df){count, akin_alloc(count, sizeof *df->keys), akin_alloc(count, sizeof *df->records)};
    for (size_t i = 0; i < count; i++) {
        df->keys[i] = terms[i].key;
        df->records[i] = (uint32_t)terms[i].value;
    }
    free(terms);
}
