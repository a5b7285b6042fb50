#include "lib/vector/vector.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "tests/unit/unit.h"

static uint64_t key_of(unsigned field, uint64_t number) {
    return akin_term_key(field, number << 6);
}

static void weights_match_the_formulas(void **state) {
    (void)state;
    for (uint64_t count = 1; count <= UINT32_MAX; count += count / 50 + 1)
        assert_true(akin_tf_weight((uint32_t)count) == (float)(1 + log((double)count)));
    for (uint64_t records = 0; records < UINT64_C(1) << 40; records += records / 2 + 1)
        for (uint64_t df = 0; df <= records; df += df / 3 + 1)
            assert_true(akin_idf(records, df) == (float)(log((1 + (double)records) / (1 + (double)df)) + 1));
    assert_true(akin_idf(3, 1000) == 1);
}

static void sorting_keeps_each_weight_with_its_key(void **state) {
    (void)state;
    uint64_t seed = 1;
    /* Hashes, and then keys that all fall into one bucket. */
    for (unsigned shift = 0; shift <= 32; shift += 32) {
        for (uint32_t count = 0; count < 9000; count += count / 2 + 1) {
            struct akin_arena arena = {0};
            uint64_t *keys = AKIN_NEW(&arena, uint64_t, count);
            float *weights = AKIN_NEW(&arena, float, count);
            for (uint32_t i = 0; i < count; i++) {
                keys[i] = akin_term_key(i * 3 / count * 31, akin_random(&seed) >> shift >> 20 << 20 | (uint64_t)i << 6);
                weights[i] = (float)i + 1;
            }
            struct akin_vector sorted = akin_vector_sorted(keys, weights, count, &arena);
            for (uint32_t i = 0; i < count; i++) {
                assert_true(i == 0 || sorted.keys[i - 1] < sorted.keys[i]);
                assert_true(akin_vector_get(&sorted, keys[i]) == weights[i]);
            }
            assert_true(akin_vector_get(&sorted, key_of(1, 5)) == 0);
            akin_arena_free(&arena);
        }
    }
}

static void a_query_mixes_likes_and_unlikes(void **state) {
    (void)state;
    uint64_t a = key_of(0, 1), b = key_of(0, 2), c = key_of(0, 3), d = key_of(1, 1), e = key_of(2, 1);
    uint64_t f = key_of(63, 1);
    struct akin_vector likes[] = {{4, (uint64_t[]){a, b, e, f}, (float[]){0.6F, 0.8F, 1, 1}},
                                  {1, (uint64_t[]){b}, (float[]){1}}};
    struct akin_vector unlikes[] = {{3, (uint64_t[]){b, c, d}, (float[]){0.8F, 0.6F, 1}}, {0, NULL, NULL}};
    double weights[AKIN_MAX_FIELDS] = {[0] = 0.5, [1] = 0.25, [63] = 0.25};
    struct akin_arena arena = {0};
    struct akin_vector query = akin_vector_query(likes, 2, unlikes, 2, weights, &arena);

    /* Field 1 has no positive part and field 2 no weight. */
    assert_int_equal(query.count, 4);
    double length = sqrt(0.6 * 0.6 + 1.6 * 1.6 + 0.15 * 0.15);
    assert_float_equal(akin_vector_get(&query, a), 0.5 * 0.6 / length, 1e-7);
    assert_float_equal(akin_vector_get(&query, b), 0.5 * 1.6 / length, 1e-7);
    assert_float_equal(akin_vector_get(&query, c), 0.5 * -0.15 / length, 1e-7);
    assert_float_equal(akin_vector_get(&query, f), 0.25, 1e-7);
    assert_int_equal(akin_vector_query(NULL, 0, unlikes, 2, weights, &arena).count, 0);
    assert_int_equal(akin_vector_query(NULL, 0, NULL, 0, weights, &arena).count, 0);
    akin_arena_free(&arena);
}

static void a_query_of_many_parts_equals_the_dense_sum(void **state) {
    (void)state;
    enum { PARTS = 12, LIKES = 8, TERMS = 60 };
    uint64_t seed = 2, keys[PARTS][TERMS];
    float weights[PARTS][TERMS];
    struct akin_vector parts[PARTS];
    double sum[TERMS] = {0}, squares = 0;
    for (unsigned p = 0; p < PARTS; p++) {
        parts[p] = (struct akin_vector){0, keys[p], weights[p]};
        for (unsigned t = 0; t < TERMS; t++) {
            if (akin_random(&seed) % 4)
                continue;
            keys[p][parts[p].count] = key_of(0, t);
            float weight = weights[p][parts[p].count++] = (float)(1 + akin_random(&seed) % 100) / 200;
            sum[t] += p < LIKES ? weight : -0.5 * weight / (PARTS - LIKES);
        }
    }
    for (unsigned t = 0; t < TERMS; t++)
        squares += sum[t] * sum[t];
    struct akin_arena arena = {0};
    struct akin_vector query =
        akin_vector_query(parts, LIKES, parts + LIKES, PARTS - LIKES, (double[AKIN_MAX_FIELDS]){1}, &arena);
    for (unsigned t = 0; t < TERMS; t++)
        assert_float_equal(akin_vector_get(&query, key_of(0, t)), sum[t] / sqrt(squares), 1e-7);
    akin_arena_free(&arena);
}

static void number_keys_sort_as_numbers(void **state) {
    (void)state;
    const double rising[] = {-DBL_MAX, -2020, -1, -DBL_TRUE_MIN, 0, DBL_TRUE_MIN, 0.5, 1, 2019, 2020, DBL_MAX};
    char a[8], b[8];
    for (size_t i = 1; i < AKIN_COUNT(rising); i++) {
        akin_number_key(rising[i - 1], a);
        akin_number_key(rising[i], b);
        assert_true(memcmp(a, b, 8) < 0);
    }
    akin_number_key(0.0, a);
    akin_number_key(-0.0, b);
    assert_memory_equal(a, b, 8);
}

static bool decodes(struct akin_bytes bytes, struct akin_arena *arena, struct akin_doc *doc) {
    struct akin_reader reader = {.rest = bytes};
    return akin_doc_decode(&reader, arena, doc) && reader.rest.len == 0;
}

static void a_doc_survives_encoding(void **state) {
    (void)state;
    uint64_t keys[] = {key_of(0, 9), key_of(0, 2), key_of(3, 1), key_of(63, 7)};
    uint32_t counts[] = {1, 255, 256, UINT32_MAX};
    struct akin_attribute attributes[] = {{4, {"cs.IR", 5}}, {4, {"", 0}}, {5, {"\0\1", 2}}};
    struct akin_doc doc = {{"id", 2}, 4, keys, counts, 3, attributes, {7, AKIN_NO_CLUSTER, 0}}, back;
    struct akin_buf buf = {0};
    struct akin_arena arena = {0};
    akin_doc_encode(&doc, &buf);
    assert_true(decodes(akin_buf_bytes(&buf), &arena, &back));
    assert_int_equal(akin_bytes_compare(back.id, doc.id), 0);
    assert_int_equal(back.term_count, 4);
    assert_memory_equal(back.keys, keys, sizeof keys);
    assert_memory_equal(back.counts, counts, sizeof counts);
    assert_memory_equal(back.clusters, doc.clusters, sizeof doc.clusters);
    assert_int_equal(back.attribute_count, 3);
    for (size_t i = 0; i < 3; i++) {
        assert_int_equal(back.attributes[i].field, attributes[i].field);
        assert_int_equal(akin_bytes_compare(back.attributes[i].value, attributes[i].value), 0);
    }
    for (size_t len = 0; len < buf.len; len++)
        assert_false(decodes((struct akin_bytes){buf.data, len}, &arena, &back));

    keys[0] = key_of(5, 1);
    akin_buf_clear(&buf);
    akin_doc_encode(&doc, &buf);
    assert_false(decodes(akin_buf_bytes(&buf), &arena, &back));
    akin_buf_free(&buf);
    akin_arena_free(&arena);
}

/* Stored records are found by their slot. */
static void slots_never_change(void **state) {
    (void)state;
    assert_int_equal(akin_slot_of(akin_bytes_of("a")), 236);
    assert_int_equal(akin_slot_of(akin_bytes_of("doi:10.1000/182")), 655);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(weights_match_the_formulas),
        cmocka_unit_test(sorting_keeps_each_weight_with_its_key),
        cmocka_unit_test(a_query_mixes_likes_and_unlikes),
        cmocka_unit_test(a_query_of_many_parts_equals_the_dense_sum),
        cmocka_unit_test(number_keys_sort_as_numbers),
        cmocka_unit_test(a_doc_survives_encoding),
        cmocka_unit_test(slots_never_change),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
