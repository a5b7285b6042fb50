/* A segment's ids, or the values of one tag or number field, in byte order: a range of values is a range of entries. */
#pragma once

#include "lib/filter/filter.h"

struct akin_value {
    const char *data; /* in the segment's labels */
    uint32_t len, doc;
};

/* The entries are cut into equal bins, each with a bit set of docs, so a wide range costs little more than a narrow
 * one. If no doc has two values, a bin's set also holds the bins before it, and two sets give any span of bins. */
struct akin_values {
    size_t count;
    struct akin_value *entries;
    uint32_t *docs; /* of the entries */
    size_t bin_size, bin_count, words;
    uint64_t *bins;
    bool cumulative;
};

/* Sorts the entries, which come by rising doc, and derives the rest. */
void akin_values_index(struct akin_values *values, uint32_t docs);
void akin_values_free(struct akin_values *values);
size_t akin_values_bytes(const struct akin_values *values);

/* The number of entries below a value, or at most equal to it. */
size_t akin_values_rank(const struct akin_values *values, struct akin_bytes value, bool with_equal);

/* Adds to a bit set the docs that have a value in the step's range. */
void akin_values_select(const struct akin_values *values, const struct akin_filter_step *step, uint64_t *set);
