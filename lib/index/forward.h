/* The inside of akin_rows: each doc's terms and labels, one doc after another. A segment keeps one too. */
#pragma once

#include "lib/index/dictionary.h"
#include "lib/index/rows.h"

/* An entry is a term's number, then its count less 1 in the low bits. A "heavy" count is too large for those. */
enum { AKIN_COUNT_BITS = 4, AKIN_HEAVY = (1 << AKIN_COUNT_BITS) - 1, AKIN_MAX_TERMS = 1 << (32 - AKIN_COUNT_BITS) };

/* One field of one doc. The heavy entries come first, and their counts follow the last entry. */
struct __attribute__((packed, aligned(4), may_alias)) akin_run {
    uint32_t count;
    uint32_t field : 8, heavy : 24;
    double scale; /* 1 over the length of the field's vector; set once the doc is in a segment */
    uint32_t entries[];
};

struct akin_rows {
    uint32_t count;
    size_t capacity;                        /* of the three arrays by row */
    uint64_t *word_starts, *label_starts;   /* count + 1 of each */
    uint16_t (*clusters)[AKIN_CLUSTERINGS]; /* by row */

    uint32_t *words; /* runs */
    size_t word_capacity;
    struct akin_buf labels; /* for each row its id, then its attributes */

    struct akin_dictionary dictionary;
    uint32_t *df; /* by term; a segment keeps these elsewhere */
    size_t df_capacity;
    uint32_t *numbers; /* scratch for adding */
    size_t number_capacity;
};

static inline struct akin_run *akin_first_run(const struct akin_rows *rows, uint32_t row) {
    return (struct akin_run *)(rows->words + rows->word_starts[row]);
}

static inline struct akin_run *akin_next_run(const struct akin_run *run) {
    return (struct akin_run *)(run->entries + run->count + run->heavy);
}

#define AKIN_EACH_RUN(run, rows, row)                                                                    \
    for (struct akin_run *run = akin_first_run(rows, row), *run##_end = akin_first_run(rows, (row) + 1); \
         (run) < run##_end; (run) = akin_next_run(run))

static inline uint32_t akin_run_term(const struct akin_run *run, uint32_t i) {
    return run->entries[i] >> AKIN_COUNT_BITS;
}

static inline uint32_t akin_run_count(const struct akin_run *run, uint32_t i) {
    return i < run->heavy ? run->entries[run->count + i] : (run->entries[i] & AKIN_HEAVY) + 1;
}

/* Call after adding to the dictionary. */
void akin_rows_reserve_terms(struct akin_rows *rows);

/* Like akin_rows_add, for terms that the dictionary has already numbered. */
void akin_rows_add_numbered(struct akin_rows *rows, const struct akin_doc *doc, const uint32_t *terms);

/* A row's attributes, in turn: start with akin_rows_attributes, and read while any bytes are left. */
struct akin_reader akin_rows_attributes(const struct akin_rows *rows, uint32_t row);
struct akin_attribute akin_read_attribute(struct akin_reader *reader);

/* Appends a doc's id and attributes as the labels hold them. */
void akin_write_labels(const struct akin_doc *doc, struct akin_buf *out);
/* The reverse; false unless the bytes are exactly that. The attributes are in the arena. */
bool akin_read_labels(struct akin_bytes labels, struct akin_arena *arena, struct akin_doc *doc);
struct akin_bytes akin_rows_labels(const struct akin_rows *rows, uint32_t row);
