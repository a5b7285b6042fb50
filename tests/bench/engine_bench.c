/* Times Akin's plans against the plain scan, on one thread. */
#include <err.h>
#include <stdio.h>

#include "lib/base/mem.h"
#include "tests/bench/measure.h"
#include "tests/bench/plain_scan.h"

enum { QUERIES = 250, ROUNDS = 3, SEED = 1 };

int main(int argc, char **argv) {
    if (argc != 2)
        errx(2, "usage: engine_bench FILE.jsonl");
    struct bench_corpus *corpus = bench_read(argv[1], "names", UINT32_MAX);
    bench_train(corpus, 0, SEED);
    double start = bench_process_seconds();
    bench_build(corpus);
    printf("build: %.2f s, %.0f MB\n", bench_process_seconds() - start,
           (double)akin_segment_bytes(corpus->segment) / 1e6);
    struct bench_plain *plain = bench_plain_new(corpus);
    struct akin_part part = {corpus->segment, NULL};
    struct bench_akin plans[] = {{&part, 1, AKIN_PLAN_EXACT, 1, 0, NULL},
                                 {&part, 1, AKIN_PLAN_AUTO, 0.99, 0, NULL},
                                 {&part, 1, AKIN_PLAN_CLUSTERS, 0, 21, corpus->model}};
    for (size_t set = 0; set < BENCH_WEIGHT_SETS; set++) {
        const struct akin_query *queries = bench_like_queries(corpus, QUERIES, BENCH_WEIGHTS[set], SEED);
        struct bench_run runs[4] = {{.search = bench_plain_search, .context = plain, .queries = queries, QUERIES}};
        for (size_t i = 0; i < AKIN_COUNT(plans); i++)
            runs[i + 1] = (struct bench_run){.search = bench_akin_search, &plans[i], queries, QUERIES};
        bench_measure(runs, AKIN_COUNT(runs), ROUNDS, &corpus->arena);
        for (size_t i = 0; i < AKIN_COUNT(runs); i++)
            printf("%6.0f us %.4f %6.0f |", runs[i].micros, bench_recall(&runs[i], &runs[0]), runs[i].scored);
        printf("\n");
    }
    bench_plain_free(plain);
    bench_free(corpus);
}
