/* Times ways of searching against each other, and scores their answers. */
#pragma once

#include "lib/index/search.h"

typedef void (*bench_search_fn)(void *context, const struct akin_query *query, struct akin_result *result);

/* A way of searching, and the queries to run through it. */
struct bench_run {
    bench_search_fn search;
    void *context;
    const struct akin_query *queries;
    size_t count;

    /* Set by bench_measure. */
    double micros;               /* of the thread's CPU time for a query, from each turn's median over the rounds */
    double scored;               /* for a query */
    double exact;                /* the share of answers that say they are exact */
    struct akin_result *results; /* of each query */
};

/* Runs every query once in each round. The runs take short turns, so that all meet the same noise, and at different
 * queries, so that none warms the cache for the next. The results are in the arena. */
void bench_measure(struct bench_run *runs, size_t count, unsigned rounds, struct akin_arena *arena);

/* The mean share of each true answer that the run found. A hit that ties the last true one counts, to within the
 * rounding of floats. */
double bench_recall(const struct bench_run *run, const struct bench_run *truth);

/* CPU time in seconds. */
double bench_thread_seconds(void);
double bench_process_seconds(void);

/* The context of bench_akin_search: it runs each query in this plan. */
struct bench_akin {
    const struct akin_part *parts;
    size_t part_count;
    enum akin_plan plan;
    double recall;                  /* for auto */
    uint32_t visit;                 /* for clusters; ranking the centers is part of the time */
    const struct akin_model *model; /* for clusters */
};

void bench_akin_search(void *context, const struct akin_query *query, struct akin_result *result);
