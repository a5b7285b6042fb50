/* Docs that wait for a true score, each with a bound or a guess. */
#pragma once

#include "lib/index/kernels.h"

/* Start zeroed. */
struct akin_candidates {
    akin_candidate *items, *spare;
    size_t count, capacity;
};

/* Makes room for `more`, and returns where they go. */
akin_candidate *akin_candidates_reserve(struct akin_candidates *candidates, size_t more);
void akin_candidates_free(struct akin_candidates *candidates);

/* Orders by falling bound, to within an eighth of its excess over the lowest. */
void akin_candidates_rank(struct akin_candidates *candidates);

/* Drops the lowest, leaving at least `wanted` and mostly few more, for less than ranking them all would cost. */
void akin_candidates_narrow(struct akin_candidates *candidates, size_t wanted);

/* Drops the first `skipped`, and those whose bound is below `least`. */
void akin_candidates_keep(struct akin_candidates *candidates, size_t skipped, uint32_t least);
