/* Finds the field weights that rank judged candidates best. A score is linear in the weights, so once each
 * candidate's cosines are known, trying other weights needs no search. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct akin_candidate {
    const char *id;
    bool relevant;
    const float *cosines; /* one for each field */
};

/* The records that one query may return under some weights. */
struct akin_pool {
    struct akin_candidate *candidates; /* distinct and by rising id, which is the order of ties */
    size_t count;
    size_t relevant; /* at least 1: all of the query's relevant records, in the pool or not */
};

enum { AKIN_FIT_MAX_K = 100 };

/* Writes `fields` round weights that sum to 1, and give the pools a high mean nDCG at k. */
void akin_fit_weights(const struct akin_pool *pools, size_t pool_count, size_t fields, size_t k, double *weights);
