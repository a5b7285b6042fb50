/* The engine's benchmark: one thread for each search, no server. docs/performance.md explains the figures. */
#include <err.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/mem.h"
#include "tests/bench/engine/sections.h"

static const char USAGE[] =
    "usage: engine_bench FILE.jsonl [costs] [speed] [live] [recall] [clusterings] [scale LARGE.jsonl]";

static void scale(struct bench_corpus *small, struct bench_build_cost small_cost, const char *path) {
    struct bench_corpus *large = bench_read(path, "names", UINT32_MAX);
    bench_scale(small, small_cost, large, bench_prepare(large));
    bench_free(large);
}

int main(int argc, char **argv) {
    if (argc < 3)
        errx(2, USAGE);
    setvbuf(stdout, NULL, _IOLBF, 0);
    struct bench_corpus *corpus = bench_read(argv[1], "names", UINT32_MAX);
    struct bench_build_cost cost = bench_prepare(corpus);
    for (int i = 2; i < argc; i++) {
        if (strcmp(argv[i], "costs") == 0)
            bench_costs(corpus, cost);
        else if (strcmp(argv[i], "speed") == 0)
            bench_speed(corpus);
        else if (strcmp(argv[i], "live") == 0)
            bench_live(corpus);
        else if (strcmp(argv[i], "recall") == 0)
            bench_promise(corpus);
        else if (strcmp(argv[i], "clusterings") == 0)
            bench_clusterings(corpus);
        else if (strcmp(argv[i], "scale") == 0 && i + 1 < argc)
            scale(corpus, cost, argv[++i]);
        else
            errx(2, USAGE);
    }
    bench_free(corpus);
}
