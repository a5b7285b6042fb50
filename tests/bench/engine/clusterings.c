/* What the clusterings could do for the exact and auto plans: each of four uses, measured alone. */
#include <stdio.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/index/layout.h"
#include "tests/bench/engine/sections.h"

enum { EACH = 100, COUNT = EACH * BENCH_WEIGHT_SETS, SLOW_STRIDE = 10, RESCORED = 30 };

static float last_score(const struct akin_result *result) {
    return result->count ? result->hits[result->count - 1].score : 0;
}

static void first_threshold(struct bench_corpus *corpus, const struct akin_query *queries) {
    struct bench_run runs[] = {bench_plan_run(corpus, NULL, 0, AKIN_PLAN_AUTO, queries, COUNT),
                               bench_plan_run(corpus, NULL, 0, AKIN_PLAN_CLUSTERS, queries, COUNT)};
    ((struct bench_akin *)runs[1].context)->visit = 1;
    bench_measure(runs, AKIN_COUNT(runs), BENCH_ROUNDS, &corpus->arena);
    double share = 0;
    for (size_t i = 0; i < COUNT; i++)
        if (runs[1].results[i].count == queries[i].k)
            share += last_score(&runs[1].results[i]) / last_score(&runs[0].results[i]) / COUNT;
    printf("| first threshold | the nearest cluster gives %.0f%% of the last threshold, in %.0f%% of `auto`'s time |\n",
           100 * share, 100 * runs[1].micros / runs[0].micros);
}

static void record_order(struct bench_corpus *corpus, const struct akin_query *queries) {
    struct akin_rows *rows = akin_rows_new();
    for (uint32_t i = 0; i < corpus->count; i++)
        akin_rows_add(rows, &corpus->docs[i]);
    struct akin_part unordered = {akin_segment_pack(rows, corpus->model, true), NULL};
    unordered.segment->calibration = corpus->segment->calibration;
    struct bench_run runs[] = {
        bench_plan_run(corpus, NULL, 0, AKIN_PLAN_EXACT, queries, COUNT),
        bench_plan_run(corpus, &unordered, 1, AKIN_PLAN_EXACT, queries, COUNT),
        bench_plan_run(corpus, NULL, 0, AKIN_PLAN_AUTO, queries, COUNT),
        bench_plan_run(corpus, &unordered, 1, AKIN_PLAN_AUTO, queries, COUNT),
    };
    bench_measure(runs, AKIN_COUNT(runs), BENCH_ROUNDS, &corpus->arena);
    printf("| record order | in the file's order, `exact` takes %.2fx as long and `auto` %.2fx |\n",
           runs[1].micros / runs[0].micros, runs[3].micros / runs[2].micros);
    akin_segment_unref(unordered.segment);
}

/* One query against every doc, with the terms that have columns kept apart from the rare ones. */
struct split {
    const struct akin_segment *segment;
    uint32_t *slots;      /* by term: 1 + its position in the query, or 0 */
    float *rare, *common; /* by doc: the two parts of its score */
    float *guesses;       /* by doc: the rare part, and its cluster's mean of the common one */
    size_t spared;        /* docs in clusters whose bound is below the threshold */
};

/* A cluster's bound is its best rare part, and each common term at its largest weight there. */
static void split_cluster(struct split *split, const struct akin_vector *query, uint32_t begin, uint32_t end,
                          float threshold) {
    const struct akin_segment *segment = split->segment;
    float *largest = akin_zalloc(query->count, sizeof *largest), bound = 0, mean = 0;
    for (uint32_t doc = begin; doc < end; doc++) {
        split->rare[doc] = split->common[doc] = 0;
        AKIN_EACH_RUN (run, segment->rows, doc) {
            for (uint32_t i = 0; i < run->count; i++) {
                uint32_t term = akin_run_term(run, i), slot = split->slots[term];
                if (!slot--)
                    continue;
                float weight = akin_tf_weight(akin_run_count(run, i)) * segment->terms[term].idf * (float)run->scale;
                (term < segment->column_terms ? split->common : split->rare)[doc] += query->weights[slot] * weight;
                if (term < segment->column_terms)
                    largest[slot] = AKIN_MAX(largest[slot], weight);
            }
        }
        bound = AKIN_MAX(bound, split->rare[doc]);
        mean += split->common[doc] / (float)(end - begin);
    }
    for (uint32_t i = 0; i < query->count; i++)
        bound += query->weights[i] * largest[i];
    split->spared += bound < threshold ? end - begin : 0;
    for (uint32_t doc = begin; doc < end; doc++)
        split->guesses[doc] = split->rare[doc] + mean;
    free(largest);
}

static void split_query(struct split *split, const struct akin_vector *query, float threshold) {
    const struct akin_segment *segment = split->segment;
    memset(split->slots, 0, segment->term_count * sizeof *split->slots);
    for (uint32_t i = 0, term; i < query->count; i++) {
        akin_dictionary_find(&segment->rows->dictionary, &query->keys[i], 1, &term);
        split->slots[term] = i + 1;
    }
    for (uint32_t cluster = 0; cluster < segment->cluster_count; cluster++)
        split_cluster(split, query, segment->member_starts[cluster], segment->member_starts[cluster + 1], threshold);
}

/* The share of the true hits that are among the best few by a guess. */
static double guessed(const struct akin_segment *segment, const float *guesses, const struct akin_result *truth) {
    double share = 0;
    for (uint32_t hit = 0; hit < truth->count; hit++) {
        float guess = guesses[akin_segment_find(segment, truth->hits[hit].id)];
        uint32_t above = 0;
        for (uint32_t doc = 0; doc < segment->count; doc++)
            above += guesses[doc] > guess;
        share += (double)(above <= RESCORED) / truth->count;
    }
    return share;
}

static void bounds_and_estimates(struct bench_corpus *corpus, const struct akin_query *queries) {
    const struct akin_segment *segment = corpus->segment;
    struct bench_run truth = bench_plan_run(corpus, NULL, 0, AKIN_PLAN_EXACT, queries, COUNT);
    bench_measure(&truth, 1, 1, &corpus->arena);
    float *by_doc = akin_alloc(segment->count, 3 * sizeof *by_doc);
    struct split split = {segment,
                          akin_alloc(segment->term_count, sizeof(uint32_t)),
                          by_doc,
                          by_doc + segment->count,
                          by_doc + 2 * (size_t)segment->count,
                          0};
    double without = 0, with = 0, count = (double)COUNT / SLOW_STRIDE;
    for (size_t i = 0; i < COUNT; i += SLOW_STRIDE) {
        split_query(&split, &queries[i].vector, last_score(&truth.results[i]));
        without += guessed(segment, split.rare, &truth.results[i]);
        with += guessed(segment, split.guesses, &truth.results[i]);
    }
    printf("| block bounds | a cluster's largest weights would spare %.0f%% of the records their columns |\n",
           100 * (double)split.spared / count / segment->count);
    printf("| estimates | the best %d by postings alone hold %.1f%% of the hits; with their cluster's mean for the "
           "columns, %.1f%% |\n",
           RESCORED, 100 * without / count, 100 * with / count);
    free(split.slots);
    free(by_doc);
}

void bench_clusterings(struct bench_corpus *corpus) {
    const struct akin_query *queries = bench_mixed_queries(corpus, EACH, 0);
    printf("\n| use | measurement |\n| --- | --- |\n");
    first_threshold(corpus, queries);
    record_order(corpus, queries);
    bounds_and_estimates(corpus, queries);
}
