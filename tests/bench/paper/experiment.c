/* The experiment of Geraci and Pellegrini at one size. Prints a row of CSV for each weight set, method and number
 * of clusters visited. */
#include <err.h>
#include <stdio.h>

#include "lib/base/mem.h"
#include "lib/measure/measure.h"
#include "lib/model/internal.h"
#include "tests/bench/measure.h"
#include "tests/bench/paper/baselines.h"
#include "tests/bench/paper/lists.h"

enum { QUERIES = 250, K = 10, MOST_VISITS = 21, SEED = 1 };
enum { FPF, CELLDEC_BY_QUERY, CELLDEC_BY_CELL, PODS07_BY_QUERY, PODS07_BY_CELL, METHODS };

struct method {
    const char *name, *ranking;
    struct baseline *baseline; /* NULL for FPF */
    double build_seconds;
    size_t bytes; /* of leaders and member lists; all methods share the records */
};

struct experiment {
    struct bench_corpus *corpus;
    uint32_t clusters, visit;
    struct lists lists; /* FPF's */
    struct method methods[METHODS];
    bool has_strangers[QUERIES]; /* K records are known to share no term with the query's, whatever the weights */
};

static void build_fpf(struct experiment *experiment) {
    struct bench_corpus *corpus = experiment->corpus;
    double start = bench_process_seconds();
    bench_train(corpus, experiment->clusters, SEED);
    for (uint32_t i = 0; i < corpus->count; i++)
        akin_model_place(corpus->model, &corpus->docs[i]);
    if (!akin_model_clusters(corpus->model))
        errx(1, "no record has any text");
    size_t bytes = akin_columns_bytes(corpus->model->columns) + sizeof(uint32_t) * AKIN_CLUSTERINGS * corpus->count;
    experiment->methods[FPF] = (struct method){"FPF", "query", NULL, bench_process_seconds() - start, bytes};
    lists_init(&experiment->lists, bench_segment(corpus, 0, 1, false), akin_model_clusters(corpus->model));
}

static void fpf_search(void *context, const struct akin_query *query, struct akin_result *result) {
    struct experiment *experiment = context;
    uint32_t visited[MOST_VISITS];
    uint32_t count = akin_model_nearest(experiment->corpus->model, &query->vector, experiment->visit, visited);
    lists_search(&experiment->lists, visited, count, query, result);
}

/* Fills in two methods: the baseline under either ranking. */
static void build_baseline(const struct bench_corpus *corpus, enum baseline_method which, struct method *methods) {
    double start = bench_process_seconds();
    struct baseline *baseline = baseline_cluster(corpus, which, SEED);
    size_t bytes = baseline_bytes(baseline) + sizeof(uint32_t) * BASELINE_CELLS * corpus->count;
    const char *name = which == CELLDEC ? "CellDec" : "PODS07";
    methods[0] = methods[1] = (struct method){name, "query", baseline, bench_process_seconds() - start, bytes};
    methods[1].ranking = "cell";
    baseline_pack(baseline, corpus);
}

/* The sum of the K lowest scores. None is negative, so the search ends at K zeros, which mostly come soon. */
static double furthest_sum(const struct bench_corpus *corpus, const struct akin_vector *query) {
    double lowest[K + 1], sum = 0;
    size_t count = 0;
    for (uint32_t d = 0; d < corpus->count && (count < K || lowest[K - 1] > 0); d++) {
        struct akin_arena arena = {0};
        struct akin_vector record = akin_model_weigh(corpus->model, &corpus->docs[d], &arena);
        double score = 0;
        for (uint32_t i = 0; i < record.count; i++)
            score += (double)record.weights[i] * akin_vector_get(query, record.keys[i]);
        akin_arena_free(&arena);
        size_t at = count;
        for (; at && lowest[at - 1] > score; at--)
            lowest[at] = lowest[at - 1];
        lowest[at] = score;
        count += count < K;
    }
    for (size_t i = 0; i < count; i++)
        sum += lowest[i];
    return sum;
}

static struct akin_scores scores_of(const struct akin_result *result, float values[K]) {
    for (uint32_t i = 0; i < result->count; i++)
        values[i] = result->hits[i].score;
    return (struct akin_scores){values, result->count};
}

static void print_quality(const struct bench_run *run, const struct bench_run *truth, const double *furthest) {
    double recall = 0, nag = 0;
    for (size_t i = 0; i < QUERIES; i++) {
        float found_values[K], exact_values[K];
        struct akin_scores found = scores_of(&run->results[i], found_values);
        struct akin_scores exact = scores_of(&truth->results[i], exact_values);
        recall += (double)akin_competitive_recall(found, exact) / QUERIES;
        nag += akin_nag(found, exact, furthest[i]) / QUERIES;
    }
    printf("%.3f,%.4f,%.1f,%.0f", recall, nag, run->micros, run->scored);
}

static void run_weight_set(struct experiment *experiment, const double *weights) {
    struct bench_corpus *corpus = experiment->corpus;
    unsigned cell = baseline_cell(weights);
    const struct akin_query *queries = bench_like_queries(corpus, QUERIES, weights, SEED);
    const struct akin_query *cell_queries = bench_like_queries(corpus, QUERIES, BASELINE_SCALES[cell], SEED);
    double furthest[QUERIES];
    for (size_t i = 0; i < QUERIES; i++) {
        furthest[i] = experiment->has_strangers[i] ? 0 : furthest_sum(corpus, &queries[i].vector);
        experiment->has_strangers[i] = furthest[i] == 0;
    }
    struct akin_part part = {experiment->lists.segment, NULL};
    struct bench_akin akin = {.parts = &part, .part_count = 1, .plan = AKIN_PLAN_EXACT};
    struct bench_run truth = {.search = bench_akin_search, &akin, queries, QUERIES};
    bench_measure(&truth, 1, 1, &corpus->arena);

    for (uint32_t visit = AKIN_CLUSTERINGS; visit <= MOST_VISITS; visit += AKIN_CLUSTERINGS) {
        experiment->visit = visit;
        struct baseline_search searches[METHODS];
        struct bench_run runs[METHODS] = {[FPF] = {.search = fpf_search, experiment, queries, QUERIES}};
        for (size_t m = FPF + 1; m < METHODS; m++) {
            const struct akin_query *guides = m == CELLDEC_BY_CELL || m == PODS07_BY_CELL ? cell_queries : queries;
            searches[m] = (struct baseline_search){experiment->methods[m].baseline, cell, visit, queries, guides};
            runs[m] = (struct bench_run){.search = baseline_search, &searches[m], queries, QUERIES};
        }
        bench_measure(runs, METHODS, 1, &corpus->arena);
        for (size_t m = 0; m < METHODS; m++) {
            const struct method *method = &experiment->methods[m];
            printf("%u,%g-%g-%g,%s,%s,%u,", corpus->count, weights[0], weights[1], weights[2], method->name,
                   method->ranking, visit);
            print_quality(&runs[m], &truth, furthest);
            printf(",%.2f,%zu\n", method->build_seconds, method->bytes);
        }
    }
}

static uint32_t number_of(const char *text, unsigned long most) {
    char *end;
    unsigned long number = strtoul(text, &end, 10);
    if (*end || number == 0 || number > most)
        errx(2, "%s is no number from 1 to %lu", text, most);
    return (uint32_t)number;
}

int main(int argc, char **argv) {
    if (argc != 4)
        errx(2, "usage: paper_experiment FILE.jsonl RECORDS CLUSTERS");
    struct experiment experiment = {.clusters = number_of(argv[3], AKIN_MAX_CLUSTERS)};
    experiment.corpus = bench_read(argv[1], "simple", number_of(argv[2], UINT32_MAX));
    build_fpf(&experiment);
    build_baseline(experiment.corpus, CELLDEC, &experiment.methods[CELLDEC_BY_QUERY]);
    build_baseline(experiment.corpus, PODS07, &experiment.methods[PODS07_BY_QUERY]);
    puts("records,weights,method,ranking,visited,recall,nag,micros,members,build_seconds,bytes");
    for (size_t set = 0; set < BENCH_WEIGHT_SETS; set++)
        run_weight_set(&experiment, BENCH_WEIGHTS[set]);
    baseline_free(experiment.methods[CELLDEC_BY_QUERY].baseline);
    baseline_free(experiment.methods[PODS07_BY_QUERY].baseline);
    lists_free(&experiment.lists);
    bench_free(experiment.corpus);
    return 0;
}
