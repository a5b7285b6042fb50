/* Sparse vectors and the weighting of terms. Every result here is the same on every CPU. */
#pragma once

#include "lib/base/arena.h"
#include "lib/vector/doc.h"

struct akin_vector {
    uint32_t count;
    uint64_t *keys; /* rising */
    float *weights;
};

/* 1 + ln(count). */
float akin_tf_weight(uint32_t count);

/* ln((1 + records) / (1 + df)) + 1. A df above `records` counts as `records`. */
float akin_idf(uint64_t records, uint64_t df);

/* Scales each field to length 1. The keys are grouped by field; their order within one does not change the result.
 * Weights are tf-idf products: at least 1, and far below 2^20. */
void akin_normalize_fields(const uint64_t *keys, float *weights, size_t count);

/* The vector of distinct keys, grouped by rising field, and their weights. */
struct akin_vector akin_vector_sorted(const uint64_t *keys, const float *weights, uint32_t count,
                                      struct akin_arena *arena);

/* The weight of a key in the vector; 0 if it has none. */
float akin_vector_get(const struct akin_vector *vector, uint64_t key);

/* Builds a query from parts whose fields each have length 1 or 0. In each field: sums the positive parts,
 * subtracts half the mean of all the negative ones, scales to length 1, and multiplies by the field's weight. A
 * field with weight 0 or no positive part is left out. */
struct akin_vector akin_vector_query(const struct akin_vector *positive, size_t positive_count,
                                     const struct akin_vector *negative, size_t negative_count,
                                     const double weights[AKIN_MAX_FIELDS], struct akin_arena *arena);
