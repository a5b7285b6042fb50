#include <stdio.h>

#include "lib/base/bits.h"
#include "lib/base/mem.h"
#include "tests/bench/engine/sections.h"

enum { EACH = 100, COUNT = EACH * BENCH_WEIGHT_SETS, MOST_PARTS = 16, TIER_RATIO = 5 };

/* Times the same queries on the fresh segment without filters, and as given. */
static void compare(struct bench_corpus *corpus, const char *name, const struct akin_part *parts, size_t part_count,
                    const struct akin_query *queries) {
    const struct akin_query *plain = bench_mixed_queries(corpus, EACH, 0);
    struct bench_run runs[] = {
        bench_plan_run(corpus, NULL, 0, AKIN_PLAN_EXACT, plain, COUNT),
        bench_plan_run(corpus, NULL, 0, AKIN_PLAN_AUTO, plain, COUNT),
        bench_plan_run(corpus, parts, part_count, AKIN_PLAN_EXACT, queries ? queries : plain, COUNT),
        bench_plan_run(corpus, parts, part_count, AKIN_PLAN_AUTO, queries ? queries : plain, COUNT),
    };
    bench_measure(runs, AKIN_COUNT(runs), BENCH_ROUNDS, &corpus->arena);
    printf("| %s | %.2fx | %.2fx | %.3f |\n", name, runs[2].micros / runs[0].micros, runs[3].micros / runs[1].micros,
           bench_recall(&runs[3], &runs[2]));
}

/* Rewrites a tenth of the records into at most this many deltas, each a fifth of the one before. A shard merges
 * deltas whose sizes are closer than that, so with no limit this is the most that it keeps. */
static void rewritten(struct bench_corpus *corpus, size_t most_deltas) {
    uint64_t *dead = AKIN_NEW(&corpus->arena, uint64_t, akin_bit_words(corpus->count));
    struct akin_part parts[MOST_PARTS] = {{corpus->segment, dead}};
    size_t count = 1;
    for (uint32_t left = corpus->count / 10; left; count++) {
        struct akin_rows *rows = akin_rows_new();
        for (uint32_t rest = count < most_deltas ? left / TIER_RATIO : 0; left > rest; left--) {
            const struct akin_doc *doc = &corpus->docs[10 * (left - 1)];
            akin_rows_add(rows, doc);
            akin_bit_set(dead, (size_t)akin_segment_find(corpus->segment, doc->id));
        }
        parts[count].segment = akin_segment_build(rows, corpus->model, &(struct akin_segment_opts){0});
    }
    compare(corpus, akin_arena_printf(&corpus->arena, "10%% rewritten, deltas: %zu", count - 1), parts, count, NULL);
    while (--count)
        akin_segment_unref(parts[count].segment);
}

void bench_live(struct bench_corpus *corpus) {
    static const double shares[] = {0.001, 0.01, 0.1, 0.9};
    printf("\n| against a fresh build without a filter | `exact` | `auto` | recall |\n| --- | --- | --- | --- |\n");
    rewritten(corpus, 1);
    rewritten(corpus, MOST_PARTS - 1);
    for (int by_category = 0; by_category < 2; by_category++) {
        for (size_t i = 0; i < AKIN_COUNT(shares); i++) {
            struct akin_query *queries = bench_mixed_queries(corpus, EACH, 0);
            double share = bench_add_filters(corpus, queries, COUNT, shares[i], by_category);
            const char *kind = by_category ? "categories" : "id range";
            compare(corpus, akin_arena_printf(&corpus->arena, "%s, %.2g%% pass", kind, 100 * share), NULL, 0, queries);
        }
    }
}
