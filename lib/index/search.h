/* Finds the best docs for a weighted query in a set of segments that share a model. */
#pragma once

#include "lib/filter/filter.h"
#include "lib/index/segment.h"

/* A segment and the docs in it that no longer count. */
struct akin_part {
    struct akin_segment *segment;
    const uint64_t *dead; /* a bit for each doc; NULL if none is set */
};

struct akin_hit {
    float score;          /* depends only on the query, the doc's terms and the model */
    uint16_t topic;       /* the first cluster */
    struct akin_bytes id; /* in the segment */
};

enum akin_plan { AKIN_PLAN_EXACT, AKIN_PLAN_AUTO, AKIN_PLAN_CLUSTERS };

struct akin_query {
    struct akin_vector vector; /* field weights folded in; weights may be negative */
    uint32_t k;                /* at least 1; may pass AKIN_MAX_K */
    enum akin_plan plan;
    double recall;            /* for auto */
    const uint32_t *clusters; /* for clusters: as akin_model_nearest gives them */
    uint32_t cluster_count;

    /* All of these apply before the cut to k. */
    const struct akin_filter *filter; /* may be NULL */
    const struct akin_bytes *exclude; /* ids */
    uint32_t exclude_count;
    float min_score;              /* a hit scores at least this, and above 0 */
    const struct akin_hit *after; /* if set, only hits that rank after this one */
    const uint64_t *full_topics;  /* if set, a bit for each of the K topics whose docs are left out */
};

struct akin_result {
    struct akin_hit *hits; /* the caller's array of k; filled by falling score, then by id */
    uint32_t count;
    uint64_t scored; /* docs whose true score was computed */
    bool exact;      /* always for the exact plan; for auto when it ran as exact */
};

/* Thread-safe: scratch memory belongs to the calling thread. Exact and auto give k hits whenever k docs qualify. */
void akin_search(const struct akin_part *parts, size_t part_count, const struct akin_query *query,
                 struct akin_result *result);

/* Negative if a ranks before b. */
static inline int akin_hit_compare(const struct akin_hit *a, const struct akin_hit *b) {
    if (a->score != b->score)
        return a->score > b->score ? -1 : 1;
    return akin_bytes_compare(a->id, b->id);
}
