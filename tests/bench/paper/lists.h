/* Cluster pruning as the paper does it: score every member of the visited clusters once, and keep the best.
 *
 * Akin's own clusters mode returns the same hits, but finds them through postings where that is quicker. That would
 * hide the differences between clusterings, so here all methods score members. */
#pragma once

#include "lib/index/score.h"
#include "lib/index/search.h"
#include "lib/model/fpf.h"

struct lists {
    struct akin_segment *segment;
    uint32_t clusters;
    struct akin_members members[AKIN_CLUSTERINGS];
    /* Scratch. */
    struct akin_scorer scorer;
    uint64_t *seen;
    uint32_t *docs;
    float *scores;
};

/* Takes the caller's reference to the segment. */
void lists_init(struct lists *lists, struct akin_segment *segment, uint32_t clusters);
void lists_free(struct lists *lists);

/* `visited` is numbered as by akin_model_nearest. The query has no filter. */
void lists_search(struct lists *lists, const uint32_t *visited, uint32_t count, const struct akin_query *query,
                  struct akin_result *result);
