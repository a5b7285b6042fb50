/* The parts of the engine's benchmark. Each prints tables in Markdown. All but the first need a built corpus. */
#pragma once

#include "tests/bench/corpus.h"
#include "tests/bench/measure.h"

struct bench_build_cost {
    double train, build; /* in CPU seconds */
    double model_bytes;
};

/* Trains and builds. */
struct bench_build_cost bench_prepare(struct bench_corpus *corpus);

/* Building, saving and loading, and this machine's memory. */
void bench_costs(struct bench_corpus *corpus, struct bench_build_cost cost);
/* The plans against the plain scan. */
void bench_speed(struct bench_corpus *corpus);
/* After writes, and with filters. */
void bench_live(struct bench_corpus *corpus);
/* The auto plan's recall for many kinds of query, on one shard and on several. */
void bench_promise(struct bench_corpus *corpus);
/* What the clusterings could do for the other plans. */
void bench_clusterings(struct bench_corpus *corpus);
/* A large corpus against a small one. */
void bench_scale(struct bench_corpus *small, struct bench_build_cost small_cost, struct bench_corpus *large,
                 struct bench_build_cost large_cost);

enum { BENCH_ROUNDS = 3, BENCH_QUERIES = 250 /* for each weight set */ };
#define BENCH_RECALL 0.99

/* `each` queries for every weight set in turn: of that many words or, with 0, like a record. */
struct akin_query *bench_mixed_queries(struct bench_corpus *corpus, size_t each, uint32_t words);

/* A run of Akin, whose context is in the corpus's arena. Parts may be NULL for the corpus's segment alone. */
struct bench_run bench_plan_run(struct bench_corpus *corpus, const struct akin_part *parts, size_t part_count,
                                enum akin_plan plan, const struct akin_query *queries, size_t count);

/* Gives each query a filter of its own, so that no cache could help, which passes about `share` of the records:
 * a range of ids, or else a list of categories. Returns the mean share. */
double bench_add_filters(struct bench_corpus *corpus, struct akin_query *queries, size_t count, double share,
                         bool by_category);
