#include <stdio.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "tests/bench/engine/sections.h"

enum { MOST_SHARDS = 4 };

struct cluster {
    struct akin_part shards[MOST_SHARDS];
    uint32_t count;
    enum akin_plan plan;
    double recall;
};

static int compare_hits(const void *a, const void *b) {
    return akin_hit_compare(a, b);
}

/* As a coordinator does: each shard answers alone, and the lists are merged. */
static void search_cluster(void *context, const struct akin_query *query, struct akin_result *result) {
    const struct cluster *cluster = context;
    struct akin_hit *hits = akin_alloc((size_t)cluster->count * query->k, sizeof *hits);
    *result = (struct akin_result){.hits = result->hits, .exact = true};
    for (uint32_t shard = 0; shard < cluster->count; shard++) {
        struct akin_result part = {.hits = hits + result->count};
        bench_akin_search(&(struct bench_akin){&cluster->shards[shard], 1, cluster->plan, cluster->recall, 0, NULL},
                          query, &part);
        result->count += part.count;
        result->exact &= part.exact;
    }
    qsort(hits, result->count, sizeof *hits, compare_hits);
    result->count = AKIN_MIN(result->count, query->k);
    memcpy(result->hits, hits, result->count * sizeof *hits);
    free(hits);
}

enum { TRUTH, WHOLE, SHARDED, LOOSE, CLUSTERS };

static void check(struct bench_corpus *corpus, struct cluster *clusters, const char *name, struct akin_query *queries,
                  size_t count, uint32_t k) {
    for (size_t i = 0; i < count; i++)
        queries[i].k = k;
    struct bench_run runs[CLUSTERS];
    for (size_t i = 0; i < CLUSTERS; i++)
        runs[i] = (struct bench_run){.search = search_cluster, &clusters[i], queries, count};
    bench_measure(runs, CLUSTERS, 1, &corpus->arena);
    printf("| %s | %u | %zu |", name, k, count);
    for (size_t i = WHOLE; i < CLUSTERS; i++)
        printf(" %.3f |", bench_recall(&runs[i], &runs[TRUTH]));
    printf(" %.0f%% | %.1fx |\n", 100 * runs[WHOLE].exact, runs[TRUTH].micros / runs[WHOLE].micros);
}

static struct akin_query *example_queries(struct bench_corpus *corpus, size_t count, uint32_t likes, uint32_t unlikes) {
    struct akin_query *queries = AKIN_NEW(&corpus->arena, struct akin_query, count);
    uint64_t seed = 1;
    for (size_t i = 0; i < count; i++) {
        struct akin_vector *vectors = AKIN_NEW(&corpus->arena, struct akin_vector, likes + unlikes);
        struct akin_bytes *ids = AKIN_NEW(&corpus->arena, struct akin_bytes, likes + unlikes);
        for (uint32_t example = 0; example < likes + unlikes; example++) {
            const struct akin_doc *doc = &corpus->docs[akin_random(&seed) % corpus->count];
            vectors[example] = akin_model_weigh(corpus->model, doc, &corpus->arena);
            ids[example] = doc->id;
        }
        const double *weights = BENCH_WEIGHTS[i % BENCH_WEIGHT_SETS];
        queries[i].vector = akin_vector_query(vectors, likes, vectors + likes, unlikes, weights, &corpus->arena);
        queries[i].exclude = ids;
        queries[i].exclude_count = likes + unlikes;
    }
    return queries;
}

static void check_kinds(struct bench_corpus *corpus, struct cluster *clusters) {
    enum { EACH = 60, COUNT = EACH * BENCH_WEIGHT_SETS };
    static const uint32_t ks[][2] = {{1, 3 * EACH}, {10, EACH}, {100, 15}, {1000, 5}}, words[] = {3, 10, 25, 50};
    static const double single[BENCH_TEXT_FIELDS][AKIN_MAX_FIELDS] = {{1}, {0, 1}, {0, 0, 1}};
    for (size_t i = 0; i < AKIN_COUNT(ks); i++)
        check(corpus, clusters, "by id", bench_mixed_queries(corpus, ks[i][1], 0), (size_t)ks[i][1] * BENCH_WEIGHT_SETS,
              ks[i][0]);
    for (size_t field = 0; field < BENCH_TEXT_FIELDS; field++)
        check(corpus, clusters, akin_arena_printf(&corpus->arena, "by id, %s only", corpus->schema.fields[field].name),
              bench_like_queries(corpus, COUNT, single[field], 1), COUNT, 10);
    for (size_t i = 0; i < AKIN_COUNT(words); i++)
        check(corpus, clusters, akin_arena_printf(&corpus->arena, "%u keywords", words[i]),
              bench_mixed_queries(corpus, EACH, words[i]), COUNT, 10);
    struct akin_query *texts = bench_word_queries(corpus, COUNT / 2, UINT8_MAX, BENCH_WEIGHTS[0], 1);
    check(corpus, clusters, "a whole text", texts, COUNT / 2, 10);
    check(corpus, clusters, "3 likes", example_queries(corpus, COUNT / 2, 3, 0), COUNT / 2, 10);
    check(corpus, clusters, "like and unlike", example_queries(corpus, COUNT, 1, 1), COUNT, 10);
    for (int by_category = 0; by_category < 2; by_category++) {
        struct akin_query *queries = bench_mixed_queries(corpus, EACH, 0);
        bench_add_filters(corpus, queries, COUNT, 0.1, by_category);
        check(corpus, clusters, by_category ? "10% by category" : "10% by id range", queries, COUNT, 10);
    }
}

void bench_promise(struct bench_corpus *corpus) {
    struct cluster clusters[CLUSTERS] = {
        [TRUTH] = {{{corpus->segment, NULL}}, 1, AKIN_PLAN_EXACT, 1},
        [WHOLE] = {{{corpus->segment, NULL}}, 1, AKIN_PLAN_AUTO, BENCH_RECALL},
        [SHARDED] = {.count = MOST_SHARDS, .plan = AKIN_PLAN_AUTO, .recall = BENCH_RECALL},
        [LOOSE] = {{{corpus->segment, NULL}}, 1, AKIN_PLAN_AUTO, 0.9},
    };
    for (uint32_t shard = 0; shard < MOST_SHARDS; shard++)
        clusters[SHARDED].shards[shard].segment = bench_segment(corpus, shard, MOST_SHARDS, true);
    printf("\n| query | k | queries | asked 0.99 | on 4 shards | asked 0.9 | ran exact | against `exact` |\n"
           "| --- | --- | --- | --- | --- | --- | --- | --- |\n");
    check_kinds(corpus, clusters);
    for (uint32_t shard = 0; shard < MOST_SHARDS; shard++)
        akin_segment_unref(clusters[SHARDED].shards[shard].segment);
}
