/* The one routine that gives true scores.
 *
 * A score is the sum over fields of scale * (the sum over shared terms of query weight * idf * tf weight). The inner
 * sum, and the sum of squares behind the scale, are taken in integers. So a score is the same in any order of terms,
 * in any segment and with any kernel, and docs that are alike but for their words tie exactly. */
#pragma once

#include <math.h>

#include "lib/index/kernels.h"
#include "lib/index/layout.h"

/* The squared length of a field's vector, in units of 2^-40. */
__extension__ typedef unsigned __int128 akin_squares;

static inline uint64_t akin_square(float tf, float idf) {
    double weight = (double)tf * idf;
    return (uint64_t)(int64_t)(weight * weight * 0x1p40);
}

static inline double akin_scale_of(akin_squares squares) {
    return 0x1p20 / sqrt((double)squares);
}

/* A term of the query that the segment has. */
struct akin_match {
    uint32_t term, field;
    double weight; /* the query's, as rounded for scoring */
};

/* Start zeroed; then bind to each segment in turn. */
struct akin_scorer {
    const struct akin_segment *segment;
    struct akin_lookup lookup;
    size_t lookup_capacity;
    double units[AKIN_MAX_FIELDS]; /* the worth of 1 in each field's integer sum; 0 if the field has no match */
    struct akin_match *matches;    /* by rising field */
    uint32_t *terms;               /* scratch */
    size_t match_count, match_capacity;
};

void akin_scorer_bind(struct akin_scorer *scorer, const struct akin_segment *segment, const struct akin_vector *query);
void akin_scorer_free(struct akin_scorer *scorer);

/* A positive score never rounds to 0. */
void akin_score(const struct akin_scorer *scorer, const uint32_t *docs, size_t count, float *scores);
