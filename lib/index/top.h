/* The best hits so far, across the parts of one search. */
#pragma once

#include "lib/index/search.h"

/* Start with the first two set. Until akin_top_finish the result's hits are a heap, the worst first. */
struct akin_top {
    const struct akin_query *query;
    struct akin_result *result;
};

static inline bool akin_top_full(const struct akin_top *top) {
    return top->result->count == top->query->k;
}

/* A doc that scores less cannot be a hit. One that ties it can, by its id. */
static inline float akin_top_threshold(const struct akin_top *top) {
    return akin_top_full(top) ? top->result->hits[0].score : top->query->min_score;
}

/* Applies the query's min_score, `after` and exclusions. */
void akin_top_offer(struct akin_top *top, const struct akin_segment *segment, const uint32_t *docs, const float *scores,
                    size_t count);

void akin_top_finish(struct akin_top *top);
