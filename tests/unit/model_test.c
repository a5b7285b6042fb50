#include "lib/model/train.h"

#include <math.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/model/fpf.h"
#include "lib/model/internal.h"
#include "lib/vector/cpu.h"
#include "tests/unit/unit.h"

enum { DOCS = 1200, SUBJECTS = 12, WORDS = 14, SUBJECT_WORDS = 16 };

static uint64_t word(unsigned field, uint64_t number) {
    return akin_term_key(field, akin_random(&number));
}

/* Doc i is on subject i % SUBJECTS: half its words, in field 0, are the subject's and the others are common. */
static struct akin_doc *planted_docs(uint32_t count, struct akin_arena *arena) {
    struct akin_doc *docs = AKIN_NEW(arena, struct akin_doc, count);
    uint64_t seed = 1;
    for (uint32_t i = 0; i < count; i++) {
        uint64_t *keys = AKIN_NEW(arena, uint64_t, WORDS);
        uint32_t *counts = AKIN_NEW(arena, uint32_t, WORDS);
        for (uint64_t w = 0; w < WORDS; w++) {
            uint64_t choice = akin_random(&seed);
            keys[w] = w < WORDS / 2 ? word(0, (uint64_t)(i % SUBJECTS) * SUBJECT_WORDS + 2 * w + choice % 2)
                                    : word(2, w * 100 + choice % 100);
            counts[w] = 1 + (uint32_t)(akin_random(&seed) % 3);
        }
        docs[i] =
            (struct akin_doc){akin_bytes_of(akin_arena_printf(arena, "%u", i)), WORDS, keys, counts, 0, NULL, {0}};
    }
    return docs;
}

static struct akin_model *untrained(const struct akin_doc *docs, uint32_t count) {
    struct akin_df df = {0};
    for (uint32_t i = 0; i < count; i++)
        for (uint32_t t = 0; t < docs[i].term_count; t++)
            akin_df_add(&df, &docs[i].keys[t], &(uint32_t){1}, 1);
    return akin_model_new(count, &df);
}

static struct akin_model *trained(const struct akin_doc *docs, uint32_t count, uint32_t clusters, uint64_t seed) {
    struct akin_model *model = untrained(docs, count);
    struct akin_train_plan plan = akin_train_plan(count, clusters, seed);
    assert_true(akin_train(model, &plan, docs, count, NULL));
    return model;
}

static bool same_encoding(const struct akin_model *a, const struct akin_model *b) {
    struct akin_buf left = {0}, right = {0};
    akin_model_encode(a, &left);
    akin_model_encode(b, &right);
    bool same = akin_bytes_compare(akin_buf_bytes(&left), akin_buf_bytes(&right)) == 0;
    akin_buf_free(&left);
    akin_buf_free(&right);
    return same;
}

/* The same doc with the terms of each field in reverse. */
static struct akin_doc reversed(struct akin_doc doc, struct akin_arena *arena) {
    uint64_t *keys = AKIN_NEW(arena, uint64_t, WORDS);
    uint32_t *counts = AKIN_NEW(arena, uint32_t, WORDS);
    for (unsigned w = 0; w < WORDS; w++) {
        unsigned from = (WORDS + WORDS / 2 - 1 - w) % WORDS;
        keys[w] = doc.keys[from];
        counts[w] = doc.counts[from];
    }
    doc.keys = keys;
    doc.counts = counts;
    return doc;
}

static void tables_add_up_and_every_key_is_found(void **state) {
    (void)state;
    /* Small numbers crowd one range of the directory; multiples of a large one spread like hashes. */
    enum { KEYS = 3000 };
    const uint64_t strides[] = {2, UINT64_MAX / (KEYS - 1)};
    for (size_t s = 0; s < AKIN_COUNT(strides); s++) {
        uint64_t seed = 3, keys[KEYS];
        uint32_t expected[KEYS] = {0}, records[KEYS];
        struct akin_df df = {0};
        for (unsigned table = 0; table < 5; table++) {
            size_t count = 0;
            for (uint64_t k = 0; k < KEYS; k++) {
                if (akin_random(&seed) % 3)
                    continue;
                keys[count] = k * strides[s];
                expected[k] += records[count++] = 1 + (uint32_t)(akin_random(&seed) % 40000);
            }
            akin_df_add(&df, keys, records, count);
        }
        struct akin_model *model = akin_model_new(200000, &df);
        assert_null(df.keys);
        float idfs[KEYS];
        for (uint64_t k = 0; k < KEYS; k++)
            keys[k] = k * strides[s];
        akin_model_idfs(model, keys, KEYS, idfs);
        for (size_t k = 0; k < KEYS; k++) {
            assert_int_equal(akin_model_df(model, keys[k]), expected[k]);
            assert_int_equal(akin_model_df(model, keys[k] + 1), 0);
            assert_true(idfs[k] == akin_idf(200000, expected[k]));
        }
        assert_int_equal(akin_model_df(model, UINT64_MAX), 0);
        akin_model_unref(model);
    }
}

static void weighing_follows_the_formula_and_keeps_unknown_terms(void **state) {
    (void)state;
    uint64_t known = word(0, 1), unknown = word(0, 2), alone = word(5, 1);
    struct akin_df df = {0};
    akin_df_add(&df, &known, &(uint32_t){4}, 1);
    struct akin_model *model = akin_model_new(9, &df);
    struct akin_doc doc = {
        .term_count = 3, .keys = (uint64_t[]){known, unknown, alone}, .counts = (uint32_t[]){3, 1, 7}};
    struct akin_arena arena = {0};
    struct akin_vector vector = akin_model_weigh(model, &doc, &arena);
    double a = (1 + log(3)) * (log(2) + 1), b = log(10) + 1;
    assert_float_equal(akin_vector_get(&vector, known), a / hypot(a, b), 1e-7);
    assert_float_equal(akin_vector_get(&vector, unknown), b / hypot(a, b), 1e-7);
    assert_true(akin_vector_get(&vector, alone) == 1);
    akin_arena_free(&arena);
    akin_model_unref(model);
}

static void plans_follow_the_default_and_cap_the_sample(void **state) {
    (void)state;
    const uint64_t expected[][2] = {{0, 1}, {199, 1}, {5000, 50}, {100000, 1000}, {1000000, 3162}, {UINT32_MAX, 65535}};
    for (size_t i = 0; i < AKIN_COUNT(expected); i++) {
        struct akin_train_plan plan = akin_train_plan(expected[i][0], 0, 0);
        double sampled = (double)plan.sample_limit / 0x1p64 * (double)expected[i][0];
        assert_int_equal(plan.clusters, expected[i][1]);
        assert_true(sampled < 270000 && (expected[i][0] == 0 || sampled > 3 * plan.clusters));
    }
    assert_int_equal(akin_train_plan(5000, 7, 0).clusters, 7);
    assert_true(akin_train_plan(5000, 0, 0).sample_limit == UINT64_MAX);
}

static void centers_are_furthest_first_and_become_medoids(void **state) {
    (void)state;
    /* Points 1, 3 and 4 are akin to point 0, and 4 lies between them all. Point 2 is far from 0; 5 from all. */
    const int16_t two[] = {1447, 1447}, four[] = {1024, 1024, 1024, 1024};
    const uint32_t terms[][4] = {{0, 1}, {0, 2}, {5, 6}, {0, 3}, {0, 1, 2, 3}, {7, 8}};
    struct akin_point points[6];
    for (size_t p = 0; p < 6; p++)
        points[p] = (struct akin_point){p == 4 ? 4 : 2, (uint32_t *)terms[p], (int16_t *)(p == 4 ? four : two)};
    uint32_t medoids[2], cluster_of[6];
    assert_true(akin_fpf_run(&(struct akin_fpf){points, 6, 9, 2, 3, NULL, medoids, cluster_of}));
    assert_memory_equal(medoids, ((uint32_t[]){4, 2}), sizeof medoids);
    assert_memory_equal(cluster_of, ((uint32_t[]){0, 0, 1, 0, 0, 2}), sizeof cluster_of);
}

static void planted_subjects_are_found(void **state) {
    (void)state;
    struct akin_arena arena = {0};
    struct akin_doc *docs = planted_docs(DOCS, &arena);
    struct akin_model *model = trained(docs, DOCS, 2 * SUBJECTS, 0);
    assert_int_equal(akin_model_clusters(model), 2 * SUBJECTS);
    unsigned at_home = 0, ranked_first = 0;
    for (uint32_t i = 0; i < DOCS; i++) {
        akin_model_place(model, &docs[i]);
        const struct akin_topic *topic = akin_model_topic(model, docs[i].clusters[0]);
        at_home += strtoul(topic->medoid, NULL, 10) % SUBJECTS == i % SUBJECTS;
        assert_int_equal(topic->key_count, AKIN_TOPIC_WORDS);
        assert_int_equal(akin_key_field(topic->keys[0]), 0);
        struct akin_vector query = akin_model_weigh(model, &docs[i], &arena);
        uint32_t nearest[AKIN_CLUSTERINGS];
        assert_int_equal(akin_model_nearest(model, &query, AKIN_CLUSTERINGS, nearest), AKIN_CLUSTERINGS);
        for (uint32_t c = 0; c < AKIN_CLUSTERINGS; c++)
            ranked_first += nearest[c] == c * 2 * SUBJECTS + docs[i].clusters[c];
    }
    assert_true(at_home >= DOCS * 95 / 100);
    assert_true(ranked_first >= AKIN_CLUSTERINGS * DOCS * 99 / 100);
    akin_model_unref(model);
    akin_arena_free(&arena);
}

static void visits_are_dealt_round_robin_up_to_all(void **state) {
    (void)state;
    struct akin_arena arena = {0};
    struct akin_doc *docs = planted_docs(200, &arena);
    struct akin_model *model = trained(docs, 200, 10, 0);
    struct akin_vector queries[] = {akin_model_weigh(model, &docs[0], &arena), {0}};
    for (size_t q = 0; q < AKIN_COUNT(queries); q++) {
        uint32_t all[30], some[30], seen = 0;
        assert_int_equal(akin_model_nearest(model, &queries[q], 1000, all), 30);
        for (uint32_t i = 0; i < 30; i++) {
            assert_int_equal(all[i] / 10, i % AKIN_CLUSTERINGS);
            seen |= 1U << all[i];
            assert_int_equal(akin_model_nearest(model, &queries[q], i, some), i);
            assert_memory_equal(some, all, i * sizeof *all);
        }
        assert_int_equal(seen, (1U << 30) - 1);
    }
    akin_model_unref(model);
    akin_arena_free(&arena);
}

static void a_model_depends_on_the_seed_but_not_on_order_or_cpu(void **state) {
    (void)state;
    struct akin_arena arena = {0};
    struct akin_doc *docs = planted_docs(DOCS, &arena), *shuffled = AKIN_NEW(&arena, struct akin_doc, DOCS);
    for (uint32_t i = 0; i < DOCS; i++)
        shuffled[i * 7 % DOCS] = reversed(docs[i], &arena);
    struct akin_model *model = trained(docs, DOCS, 70, 5), *reseeded = trained(docs, DOCS, 70, 6);
    assert_false(same_encoding(model, reseeded));
    for (uint32_t i = 0; i < DOCS; i++)
        akin_model_place(model, &docs[i]);
    for (enum akin_simd level = AKIN_SCALAR; level <= akin_simd_supported(); level++) {
        akin_simd_use(level);
        struct akin_model *again = trained(shuffled, DOCS, 70, 5);
        assert_true(same_encoding(model, again));
        for (uint32_t i = 0; i < DOCS; i++) {
            struct akin_doc *twin = &shuffled[i * 7 % DOCS];
            akin_model_place(again, twin);
            assert_memory_equal(twin->clusters, docs[i].clusters, sizeof twin->clusters);
            assert_memory_equal(akin_model_weigh(again, twin, &arena).weights,
                                akin_model_weigh(model, &docs[i], &arena).weights, WORDS * sizeof(float));
        }
        akin_model_unref(again);
    }
    akin_model_unref(model);
    akin_model_unref(reseeded);
    akin_arena_free(&arena);
}

static void degenerate_samples_train(void **state) {
    (void)state;
    struct akin_arena arena = {0};
    struct akin_doc *docs = planted_docs(40, &arena), probe = docs[39];
    for (uint32_t i = 0; i < 40; i++) {
        docs[i].term_count = i < 10 ? 0 : WORDS;
        docs[i].keys = probe.keys;
        docs[i].counts = probe.counts;
    }
    /* No records, only empty ones, a single one with terms, then more clusters than there are duplicates. */
    const uint32_t expected[][2] = {{0, 0}, {10, 0}, {11, 1}, {40, 30}};
    for (size_t i = 0; i < AKIN_COUNT(expected); i++) {
        struct akin_model *model = trained(docs, expected[i][0], 500, 0);
        assert_int_equal(akin_model_clusters(model), expected[i][1]);
        uint64_t medoids = 0;
        for (uint32_t c = 0; c < expected[i][1]; c++)
            medoids |= UINT64_C(1) << strtoul(akin_model_topic(model, c)->medoid, NULL, 10);
        assert_int_equal(medoids, ((UINT64_C(1) << expected[i][1]) - 1) << 10);
        akin_model_place(model, &probe);
        assert_int_equal(probe.clusters[2], expected[i][1] ? 0 : AKIN_NO_CLUSTER);
        uint32_t nearest[3];
        assert_int_equal(akin_model_nearest(model, &(struct akin_vector){0}, 3, nearest), expected[i][1] ? 3 : 0);
        akin_model_unref(model);
    }
    akin_arena_free(&arena);
}

static void records_that_share_no_term_spread_by_hash(void **state) {
    (void)state;
    struct akin_arena arena = {0};
    struct akin_doc *docs = planted_docs(200, &arena);
    struct akin_model *model = trained(docs, 200, 8, 0);
    uint64_t stranger = word(7, 1);
    unsigned used = 0;
    for (uint32_t i = 0; i < 200; i++) {
        docs[i].term_count = i % 2;
        docs[i].keys = &stranger;
        akin_model_place(model, &docs[i]);
        used |= 1U << docs[i].clusters[1];
    }
    assert_int_equal(used, 0xff);
    akin_model_unref(model);
    akin_arena_free(&arena);
}

static void outlines_lose_only_light_terms_of_long_fields(void **state) {
    (void)state;
    /* In a field of 200 terms every other one is light; in a field of 2, one is much lighter than the other. */
    uint64_t keys[202];
    uint32_t counts[202];
    for (unsigned t = 0; t < 202; t++) {
        keys[t] = word(t / 200, t);
        counts[t] = t % 2 ? 1 : 100;
    }
    struct akin_model *model = untrained(NULL, 0);
    struct akin_outline outline =
        akin_model_outline(model, &(struct akin_doc){.term_count = 202, .keys = keys, .counts = counts});
    assert_int_equal(outline.count, 102);
    for (size_t t = 0; t < 100; t++)
        assert_int_equal(outline.keys[t], keys[2 * t]);
    free(outline.keys);
    free(outline.weights);
    akin_model_unref(model);
}

static void training_can_be_stopped(void **state) {
    (void)state;
    struct akin_arena arena = {0};
    struct akin_doc *docs = planted_docs(200, &arena);
    struct akin_model *model = untrained(docs, 200);
    struct akin_train_plan plan = akin_train_plan(200, 8, 0);
    _Atomic bool stop = true;
    assert_false(akin_train(model, &plan, docs, 200, &stop));
    assert_int_equal(akin_model_clusters(model), 0);
    akin_model_unref(model);
    akin_arena_free(&arena);
}

static enum akin_code try_decode(struct akin_buf *buf, size_t len, bool reseal) {
    if (reseal) {
        uint64_t checksum = akin_hash(buf->data, len - 8, 0);
        memcpy(buf->data + len - 8, &checksum, 8);
    }
    struct akin_model *model = NULL;
    struct akin_err err;
    enum akin_code code = akin_model_decode((struct akin_bytes){buf->data, len}, &model, &err);
    akin_model_unref(model);
    return code;
}

static void a_model_survives_encoding_and_damage_is_noticed(void **state) {
    (void)state;
    struct akin_arena arena = {0};
    struct akin_doc *docs = planted_docs(30, &arena);
    struct akin_model *model = trained(docs, 30, 4, 0), *back;
    akin_model_set_words(model, 3, "graph\ncut");
    struct akin_buf buf = {0};
    struct akin_err err;
    akin_model_encode(model, &buf);
    assert_int_equal(akin_model_decode(akin_buf_bytes(&buf), &back, &err), AKIN_OK);
    assert_true(same_encoding(model, back));
    assert_string_equal(akin_model_topic(back, 3)->words, "graph\ncut");
    for (uint32_t i = 0; i < 30; i++) {
        struct akin_doc twin = docs[i];
        akin_model_place(model, &docs[i]);
        akin_model_place(back, &twin);
        assert_memory_equal(twin.clusters, docs[i].clusters, sizeof twin.clusters);
    }

    unsigned malformed = 0;
    for (size_t at = 0; at < buf.len - 8; at++) {
        assert_int_equal(try_decode(&buf, at, false), AKIN_DATA_LOSS);
        buf.data[at] ^= (char)0xa5;
        assert_int_equal(try_decode(&buf, buf.len, false), AKIN_DATA_LOSS);
        /* With a matching checksum the bytes may mean another model, but must not lead out of bounds. */
        malformed += try_decode(&buf, buf.len, true) == AKIN_DATA_LOSS;
        buf.data[at] ^= (char)0xa5;
        assert_int_equal(try_decode(&buf, buf.len, true), AKIN_OK);
    }
    assert_true(malformed > 0);
    buf.data[4]++;
    assert_int_equal(try_decode(&buf, buf.len, true), AKIN_PRECONDITION);
    akin_buf_free(&buf);
    akin_model_unref(model);
    akin_model_unref(back);
    akin_arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tables_add_up_and_every_key_is_found),
        cmocka_unit_test(weighing_follows_the_formula_and_keeps_unknown_terms),
        cmocka_unit_test(plans_follow_the_default_and_cap_the_sample),
        cmocka_unit_test(centers_are_furthest_first_and_become_medoids),
        cmocka_unit_test(planted_subjects_are_found),
        cmocka_unit_test(visits_are_dealt_round_robin_up_to_all),
        cmocka_unit_test(a_model_depends_on_the_seed_but_not_on_order_or_cpu),
        cmocka_unit_test(degenerate_samples_train),
        cmocka_unit_test(records_that_share_no_term_spread_by_hash),
        cmocka_unit_test(outlines_lose_only_light_terms_of_long_fields),
        cmocka_unit_test(training_can_be_stopped),
        cmocka_unit_test(a_model_survives_encoding_and_damage_is_noticed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
