/* A segment's ids, or the values of one tag or number field, in byte order, each with its docs. */
#pragma once

#include "lib/filter/filter.h"
#include "lib/index/segment.h"

struct akin_value {
    const char *data; /* in the segment's labels */
    uint32_t len;
    union {
        uint32_t doc;   /* until the values are indexed */
        uint32_t start; /* then: of its docs */
    };
};

/* The values are grouped into bins, each with a bit set of docs, so a wide range costs little more than a narrow
 * one. A common value has a bin to itself. If no doc has two values, a bin's set also holds the bins before it, and
 * two sets give any span of bins. */
struct akin_values {
    size_t count;
    struct akin_value *entries; /* once indexed: distinct, with one more that ends the last one's docs */
    uint32_t *docs;
    size_t bin_count, words;
    size_t *bin_starts; /* in the entries; one more ends the last */
    uint64_t *bins;
    bool cumulative;
};

/* Given an entry for each value of each doc, by rising doc, sorts them and derives the rest. */
void akin_values_index(struct akin_values *values, uint32_t docs);
void akin_values_free(struct akin_values *values);
size_t akin_values_bytes(const struct akin_values *values);

/* The first doc that has the value, or AKIN_NO_DOC. */
int64_t akin_values_find(const struct akin_values *values, struct akin_bytes value);

/* Adds to a bit set the docs that have a value in the step's range. */
void akin_values_select(const struct akin_values *values, const struct akin_filter_step *step, uint64_t *set);
