/* Every plan against a brute-force search, on seeded collections. */
#include <string.h>

#include "lib/base/bits.h"
#include "lib/base/mem.h"
#include "lib/measure/measure.h"
#include "lib/vector/cpu.h"
#include "tests/unit/index_world.h"
#include "tests/unit/unit.h"

/* Large enough for several windows, for columns and for calibration. */
static int make_large_world(void **state) {
    *state = world_new((struct world_opts){.seed = 1, .docs = 45000, .fields = 2, .terms = 36, .clusters = 50});
    world_split(*state, 2, 50, true);
    return 0;
}

static int free_large_world(void **state) {
    world_free(*state);
    return 0;
}

static struct akin_query random_query(struct world *world) {
    static const uint32_t ks[] = {1, 3, 10, 10, 10, 100, 1200}, likes[] = {1, 1, 1, 1, 3, 40};
    struct akin_query query = {.k = ks[world_below(world, AKIN_COUNT(ks))]};
    query.vector = world_query(world, likes[world_below(world, AKIN_COUNT(likes))], world_below(world, 5) / 3 * 2);
    if (!world_below(world, 4))
        query.vector.count = AKIN_MIN(query.vector.count, 3);
    if (!world_below(world, 3))
        query.filter = world_filter(world);
    if (!world_below(world, 6))
        query.min_score = (float)world_below(world, 30) / 100;
    uint32_t clusters = akin_model_clusters(world->model);
    if (clusters && !world_below(world, 6)) {
        uint64_t *full = AKIN_NEW(&world->arena, uint64_t, akin_bit_words(clusters));
        for (uint32_t i = 0; i < clusters / 2; i++)
            akin_bit_set(full, world_below(world, clusters));
        query.full_topics = full;
    }
    if (clusters && !world_below(world, 4)) {
        uint32_t visit = 1 + world_below(world, 3 * clusters), *visited = AKIN_NEW(&world->arena, uint32_t, visit);
        query.plan = AKIN_PLAN_CLUSTERS;
        query.cluster_count = akin_model_nearest(world->model, &query.vector, visit, visited);
        query.clusters = visited;
    }
    return query;
}

/* Each query runs again without its best hit, at every level of vector instructions. */
static void check_queries(struct world *world, unsigned count) {
    while (count--) {
        struct akin_query query = random_query(world);
        struct akin_result first = world_search(world, &query);
        query.exclude = &first.hits[0].id;
        query.exclude_count = first.count > 0;
        struct akin_result result = world_search(world, &query);
        world_check(world, &query, &result);
        assert_int_equal(result.exact, query.plan == AKIN_PLAN_EXACT);
        for (enum akin_simd level = AKIN_SCALAR; level < akin_simd_supported(); level++) {
            akin_simd_use(level);
            struct akin_result other = world_search(world, &query);
            world_check_same(&result, &other);
            assert_int_equal(result.scored, other.scored);
        }
        akin_simd_use(akin_simd_supported());
    }
}

static void a_large_collection_matches_brute_force(void **state) {
    check_queries(*state, 60);
}

static void collections_of_every_shape_match_brute_force(void **state) {
    (void)state;
    static const struct world_opts shapes[] = {
        {.docs = 1, .fields = 1, .terms = 5},
        {.docs = 70, .fields = 3, .terms = 10, .clusters = 4},
        {.docs = 1500, .fields = 1, .terms = 2},
        {.docs = 1400, .fields = 62, .terms = 6, .clusters = 5},
        {.docs = 150, .fields = 2, .terms = 1500, .clusters = 3},
        {.docs = 4096, .fields = 3, .terms = 60, .clusters = 20, .copies = 3},
    };
    for (size_t i = 0; i < AKIN_COUNT(shapes); i++) {
        struct world_opts opts = shapes[i];
        opts.seed = i;
        struct world *world = world_new(opts);
        world_split(world, 1, 0, false);
        check_queries(world, 25);
        world_split(world, WORLD_MOST_PARTS, 3, false);
        check_queries(world, 25);
        world_free(world);
    }
}

static void pages_of_ties_are_the_same_however_the_docs_are_split(void **state) {
    (void)state;
    struct world *world =
        world_new((struct world_opts){.seed = 7, .docs = 3000, .fields = 3, .terms = 30, .clusters = 9, .copies = 10});
    world_split(world, 1, 0, false);
    struct akin_segment *whole = akin_segment_ref(world->parts[0].segment); /* holds the ids of `all` */
    struct akin_query query = {.vector = world->vectors[0], .k = 420};
    struct akin_result all = world_search(world, &query);
    assert_int_equal(all.count, query.k);
    assert_true(all.hits[0].score == all.hits[200].score);

    world_split(world, WORLD_MOST_PARTS, 0, false);
    query.k = 7;
    for (uint32_t first = 0; first < all.count; first += query.k) {
        query.after = first ? &all.hits[first - 1] : NULL;
        struct akin_result page = world_search(world, &query);
        world_check_same(&page, &(struct akin_result){.hits = all.hits + first, .count = query.k});
    }
    akin_segment_unref(whole);
    world_free(world);
}

static void the_smallest_positive_score_is_a_hit(void **state) {
    struct world *world = *state;
    struct akin_query query = {.vector = world_query(world, 1, 0), .k = 10};
    for (uint32_t i = 0; i < query.vector.count; i++)
        query.vector.weights[i] = 0x1p-149F;
    struct akin_result result = world_search(world, &query);
    assert_int_equal(result.count, 10);
    assert_true(result.hits[9].score > 0);
}

static void docs_that_mirror_each_other_tie_exactly(void **state) {
    (void)state;
    uint64_t keys[2][4];
    for (unsigned i = 0; i < 8; i++)
        keys[i / 4][i % 4] = akin_term_key(i / 4, (uint64_t)(i + 1) << 20);
    uint32_t counts[2][4] = {{1, 7, 300, 3}, {3, 300, 1, 7}};
    struct akin_rows *rows = akin_rows_new();
    for (size_t i = 0; i < 2; i++)
        akin_rows_add(rows, &(struct akin_doc){{&"ba"[i], 1}, 4, keys[i], counts[i], .clusters = {AKIN_NO_CLUSTER}});
    struct akin_model *model = akin_model_new(0, &(struct akin_df){0});
    struct akin_part part = {akin_segment_build(rows, model, &(struct akin_segment_opts){0}), NULL};
    float weights[8] = {.1F, .2F, .3F, .4F, .4F, .3F, .1F, .2F};
    struct akin_result result = {.hits = (struct akin_hit[2]){{0}}};
    akin_search(&part, 1, &(struct akin_query){.vector = {8, (uint64_t *)keys, weights}, .k = 2}, &result);
    assert_int_equal(result.count, 2);
    assert_true(result.hits[0].score == result.hits[1].score);
    assert_int_equal(result.hits[0].id.data[0], 'a');
    akin_segment_unref(part.segment);
    akin_model_unref(model);
}

static void the_exact_plan_scores_few_docs(void **state) {
    struct world *world = *state;
    uint64_t scored = 0;
    for (int i = 0; i < 50; i++)
        scored += world_search(world, &(struct akin_query){.vector = world_query(world, 1, 0), .k = 10}).scored;
    assert_in_range(scored / 50, 10, world->opts.docs / 50);
}

static struct akin_scores scores_of(struct world *world, const struct akin_result *result) {
    float *scores = AKIN_NEW(&world->arena, float, result->count);
    for (uint32_t i = 0; i < result->count; i++)
        scores[i] = result->hits[i].score;
    return (struct akin_scores){scores, result->count};
}

/* Returns how many of the queries ran approximately. */
static int check_recall(struct world *world, double recall, uint32_t k, bool filtered, int queries) {
    double found = 0, hits = 0;
    int approximate = 0;
    while (queries--) {
        struct akin_query query = {.vector = world_query(world, 1, 0), .k = k, .recall = recall};
        query.exclude = &world->docs[0].id; /* marks a query by example */
        query.exclude_count = (uint32_t)queries % 2;
        query.filter = filtered ? world_filter(world) : NULL;
        struct akin_result truth = world_search(world, &query);
        query.plan = AKIN_PLAN_AUTO;
        struct akin_result result = world_search(world, &query);
        assert_int_equal(result.count, truth.count);
        if (result.exact)
            world_check_same(&result, &truth);
        approximate += !result.exact;
        found += (double)akin_competitive_recall(scores_of(world, &result), scores_of(world, &truth));
        hits += truth.count;
    }
    assert_true(found >= recall * hits);
    return approximate;
}

static void auto_keeps_its_promise(void **state) {
    assert_in_range(check_recall(*state, 0.9, 10, false, 200), 50, 200);
    check_recall(*state, 0.99, 10, false, 300);
    check_recall(*state, 0.99, 10, true, 200);
    check_recall(*state, 0.95, 200, false, 30);
    assert_int_equal(check_recall(*state, 1, 10, false, 20), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_large_collection_matches_brute_force),
        cmocka_unit_test(collections_of_every_shape_match_brute_force),
        cmocka_unit_test(pages_of_ties_are_the_same_however_the_docs_are_split),
        cmocka_unit_test(the_smallest_positive_score_is_a_hit),
        cmocka_unit_test(docs_that_mirror_each_other_tie_exactly),
        cmocka_unit_test(the_exact_plan_scores_few_docs),
        cmocka_unit_test(auto_keeps_its_promise),
    };
    return cmocka_run_group_tests(tests, make_large_world, free_large_world);
}
