/* The two methods that Geraci and Pellegrini compare theirs with, on Akin's own kernels.
 *
 * Both split the triangle of three weights into four cells: a corner for each field whose weight is above a half,
 * and the middle. Each cell has a clustering of its own, of records whose minor fields are scaled by a half, and
 * centroids lead its clusters. */
#pragma once

#include "tests/bench/corpus.h"

enum baseline_method {
    CELLDEC, /* Singitham, Mahabhashyam and Raghavan: k-means */
    PODS07,  /* Chierichetti and others: one assignment to random representatives */
};

struct baseline;

/* Clusters the corpus into as many clusters as its model has. */
struct baseline *baseline_cluster(const struct bench_corpus *corpus, enum baseline_method method, uint64_t seed);
/* Packs each cell's records in the order of its clusters, as Akin does for its first clustering. */
void baseline_pack(struct baseline *baseline, const struct bench_corpus *corpus);
void baseline_free(struct baseline *baseline);

/* Of the leaders' indexes. */
size_t baseline_bytes(const struct baseline *baseline);

enum { BASELINE_CELLS = BENCH_TEXT_FIELDS + 1 };
extern const double BASELINE_SCALES[BASELINE_CELLS][AKIN_MAX_FIELDS];
unsigned baseline_cell(const double *weights);

/* The context of baseline_search, a bench_search_fn. */
struct baseline_search {
    struct baseline *baseline;
    unsigned cell;
    uint32_t visit;
    /* For queries[i], leaders are ranked against guides[i]. Members are always scored against the query. */
    const struct akin_query *queries, *guides;
};

void baseline_search(void *context, const struct akin_query *query, struct akin_result *result);
