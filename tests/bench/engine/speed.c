#include <stdio.h>

#include "lib/base/mem.h"
#include "lib/vector/cpu.h"
#include "tests/bench/engine/sections.h"
#include "tests/bench/plain_scan.h"

enum { PLAIN, EXACT, AUTO, CLUSTERS, METHODS };

struct row {
    double micros[METHODS], recalls[METHODS], scored[METHODS];
};

static struct row measure_row(struct bench_corpus *corpus, struct bench_plain *plain, const struct akin_query *queries,
                              size_t count) {
    struct bench_run runs[METHODS] = {
        {.search = bench_plain_search, .context = plain, .queries = queries, .count = count},
        bench_plan_run(corpus, NULL, 0, AKIN_PLAN_EXACT, queries, count),
        bench_plan_run(corpus, NULL, 0, AKIN_PLAN_AUTO, queries, count),
        bench_plan_run(corpus, NULL, 0, AKIN_PLAN_CLUSTERS, queries, count),
    };
    bench_measure(runs, METHODS, BENCH_ROUNDS, &corpus->arena);
    struct row row;
    for (size_t method = 0; method < METHODS; method++) {
        row.micros[method] = runs[method].micros;
        row.recalls[method] = bench_recall(&runs[method], &runs[PLAIN]);
        row.scored[method] = runs[method].scored;
    }
    return row;
}

static void print_header(const char *first) {
    printf("\n| %s | plain scan | `exact` | recall | `auto` | recall | `clusters` | recall |\n"
           "| --- | --- | --- | --- | --- | --- | --- | --- |\n",
           first);
}

static void print_row(const char *name, struct row row) {
    printf("| %s | %.0f µs |", name, row.micros[PLAIN]);
    for (size_t method = EXACT; method < METHODS; method++)
        printf(" %.0f µs, %.1fx | %.3f |", row.micros[method], row.micros[PLAIN] / row.micros[method],
               row.recalls[method]);
    printf("\n");
}

static void by_weights(struct bench_corpus *corpus, struct bench_plain *plain) {
    print_header("weights");
    const struct akin_query *queries = bench_mixed_queries(corpus, BENCH_QUERIES, 0);
    struct row mean = {0};
    for (size_t set = 0; set < BENCH_WEIGHT_SETS; set++) {
        struct row row = measure_row(corpus, plain, queries + set * BENCH_QUERIES, BENCH_QUERIES);
        const double *weights = BENCH_WEIGHTS[set];
        print_row(akin_arena_printf(&corpus->arena, "%g, %g, %g", weights[0], weights[1], weights[2]), row);
        for (size_t method = 0; method < METHODS; method++) {
            mean.micros[method] += row.micros[method] / BENCH_WEIGHT_SETS;
            mean.recalls[method] += row.recalls[method] / BENCH_WEIGHT_SETS;
            mean.scored[method] += row.scored[method] / BENCH_WEIGHT_SETS;
        }
    }
    print_row("**mean**", mean);
    printf("\nThe plain scan reads %.0f postings. Records scored: exact %.0f, auto %.0f, clusters %.0f.\n",
           mean.scored[PLAIN], mean.scored[EXACT], mean.scored[AUTO], mean.scored[CLUSTERS]);
}

static void by_query(struct bench_corpus *corpus, struct bench_plain *plain) {
    static const struct {
        const char *name;
        uint32_t words, k, each;
        enum akin_simd simd;
    } kinds[] = {
        {"3 keywords", 3, 10, BENCH_QUERIES, AKIN_AVX512}, {"20 keywords", 20, 10, 50, AKIN_AVX512},
        {"by id, k = 100", 0, 100, 30, AKIN_AVX512},       {"by id, k = 1,000", 0, 1000, 10, AKIN_AVX512},
        {"by id, AVX2 kernels", 0, 10, 30, AKIN_AVX2},     {"by id, scalar kernels", 0, 10, 30, AKIN_SCALAR},
    };
    print_header("query");
    enum akin_simd usual = akin_simd();
    for (size_t kind = 0; kind < AKIN_COUNT(kinds); kind++) {
        size_t count = (size_t)kinds[kind].each * BENCH_WEIGHT_SETS;
        struct akin_query *queries = bench_mixed_queries(corpus, kinds[kind].each, kinds[kind].words);
        for (size_t i = 0; i < count; i++)
            queries[i].k = kinds[kind].k;
        akin_simd_use(AKIN_MIN(kinds[kind].simd, usual));
        print_row(kinds[kind].name, measure_row(corpus, plain, queries, count));
    }
    akin_simd_use(usual);
}

void bench_speed(struct bench_corpus *corpus) {
    printf("\n%u records, %s kernels.\n", corpus->count, akin_simd_name(akin_simd()));
    struct bench_plain *plain = bench_plain_new(corpus);
    by_weights(corpus, plain);
    by_query(corpus, plain);
    bench_plain_free(plain);
}

static void print_growth(const char *name, double small, double large, const char *unit) {
    int digits = small < 20;
    printf("| %s | %.*f %s | %.*f %s | %.1fx |\n", name, digits, small, unit, digits, large, unit, large / small);
}

static double deep_recall(struct bench_corpus *corpus, uint32_t k) {
    enum { EACH = 10, COUNT = EACH * BENCH_WEIGHT_SETS };
    struct akin_query *queries = bench_mixed_queries(corpus, EACH, 0);
    for (size_t i = 0; i < COUNT; i++)
        queries[i].k = k;
    struct bench_run runs[] = {bench_plan_run(corpus, NULL, 0, AKIN_PLAN_AUTO, queries, COUNT),
                               bench_plan_run(corpus, NULL, 0, AKIN_PLAN_EXACT, queries, COUNT)};
    bench_measure(runs, AKIN_COUNT(runs), 1, &corpus->arena);
    return bench_recall(&runs[0], &runs[1]);
}

void bench_scale(struct bench_corpus *small, struct bench_build_cost small_cost, struct bench_corpus *large,
                 struct bench_build_cost large_cost) {
    enum { EACH = 100, COUNT = EACH * BENCH_WEIGHT_SETS, PLANS = 3 };
    static const char *const names[PLANS] = {"`exact`", "`auto`", "`clusters`"};
    struct bench_corpus *corpora[2] = {small, large};
    struct bench_run runs[2][PLANS];
    for (size_t size = 0; size < 2; size++) {
        const struct akin_query *queries = bench_mixed_queries(corpora[size], EACH, 0);
        for (enum akin_plan plan = AKIN_PLAN_EXACT; plan <= AKIN_PLAN_CLUSTERS; plan++)
            runs[size][plan] = bench_plan_run(corpora[size], NULL, 0, plan, queries, COUNT);
    }
    bench_measure((struct bench_run *)runs, 2 * PLANS, BENCH_ROUNDS, &small->arena);
    printf("\n| | %u records | %u records | growth |\n| --- | --- | --- | --- |\n", small->count, large->count);
    for (size_t plan = 0; plan < PLANS; plan++)
        print_growth(names[plan], runs[0][plan].micros, runs[1][plan].micros, "µs");
    print_growth("training and building", small_cost.train + small_cost.build, large_cost.train + large_cost.build,
                 "CPU s");
    print_growth("index in memory", (double)akin_segment_bytes(small->segment) / 1e6,
                 (double)akin_segment_bytes(large->segment) / 1e6, "MB");
    print_growth("index and model", ((double)akin_segment_bytes(small->segment) + small_cost.model_bytes) / 1e6,
                 ((double)akin_segment_bytes(large->segment) + large_cost.model_bytes) / 1e6, "MB");
    print_growth("distinct terms", (double)akin_model_terms(small->model) / 1e6,
                 (double)akin_model_terms(large->model) / 1e6, "million");
    printf("| recall of `auto` | %.3f | %.3f | |\n", bench_recall(&runs[0][AKIN_PLAN_AUTO], &runs[0][AKIN_PLAN_EXACT]),
           bench_recall(&runs[1][AKIN_PLAN_AUTO], &runs[1][AKIN_PLAN_EXACT]));
    for (uint32_t k = 100; k <= AKIN_MAX_K; k *= 10)
        printf("| the same, k = %u | %.3f | %.3f | |\n", k, deep_recall(small, k), deep_recall(large, k));
}
