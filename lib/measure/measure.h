/* Measures of a ranked list: against the exact answer, and against judgements. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The true scores of a list's hits, falling. */
struct akin_scores {
    const float *values;
    size_t count;
};

/* How many of the exact answer's hits were found. A hit that ties with the last of them is as good as it. */
size_t akin_competitive_recall(struct akin_scores found, struct akin_scores exact);

/* Normalized aggregate goodness (Geraci and Pellegrini): 1 for the exact answer, and 0 for the k furthest records,
 * whose scores add up to `furthest_sum`. */
double akin_nag(struct akin_scores found, struct akin_scores exact, double furthest_sum);

/* nDCG at k with binary gains. `relevant` says, for each of `count` hits in order, whether it is one of the `total`
 * relevant records; total is at least 1. */
double akin_ndcg(const bool *relevant, size_t count, size_t total, size_t k);

struct akin_estimate {
    double mean;
    double margin; /* half the width of its 95% interval, by Student's t; infinite for one value */
};

/* `count` is at least 1. */
struct akin_estimate akin_estimate_mean(const double *values, size_t count);
