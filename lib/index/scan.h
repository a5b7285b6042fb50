/* Searches one segment: bounds every doc's score cheaply, and truly scores only those that could be hits. */
#pragma once

#include "lib/index/plan.h"
#include "lib/index/top.h"

/* One thread's working memory. Start zeroed. */
struct akin_scan {
    struct akin_scorer scorer;
    struct akin_planner planner;
    uint64_t *open; /* docs that may be hits and are not yet scored; then room for akin_select */
    size_t open_capacity;
    uint16_t *bounds; /* all zero between uses */
    akin_candidate *pending, *ranked;
    size_t pending_count, pending_capacity;
    struct akin_top *top;
};

/* Offers the part's best docs to `top`. */
void akin_scan_part(struct akin_scan *scan, const struct akin_part *part, struct akin_top *top);
void akin_scan_free(struct akin_scan *scan);
