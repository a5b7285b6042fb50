#include "lib/model/columns.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "lib/base/arena.h"
#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/model/kernels.h"
#include "tests/unit/unit.h"

enum { TERMS = 400 };

/* Term t is in about 8 / (t + 8) of the points, so there are both dense columns and postings. */
static struct akin_point random_point(uint64_t *seed, bool negatives, struct akin_arena *arena) {
    struct akin_point point = {0, AKIN_NEW(arena, uint32_t, TERMS + 1), AKIN_NEW(arena, int16_t, TERMS + 1)};
    float weights[TERMS];
    double squares = 0;
    for (uint32_t t = 0; t < TERMS; t++) {
        if (akin_random(seed) % (t + 8) >= 8)
            continue;
        float weight = (float)(1 + akin_random(seed) % 20);
        weights[point.count] = negatives && akin_random(seed) % 3 == 0 ? -weight : weight;
        point.terms[point.count++] = t;
        squares += weight * weight;
    }
    akin_point_round(weights, point.count, sqrt(squares), point.weights);
    return point;
}

static int32_t dot(const struct akin_point *a, const struct akin_point *b) {
    int32_t by_term[TERMS + 1] = {0}, sum = 0;
    for (uint32_t i = 0; i < a->count; i++)
        by_term[a->terms[i]] = a->weights[i];
    for (uint32_t i = 0; i < b->count; i++)
        sum += by_term[b->terms[i]] * b->weights[i];
    return sum;
}

static void scores_are_dot_products_and_the_same_at_every_level(void **state) {
    (void)state;
    uint64_t seed = 1;
    const uint32_t sizes[] = {1, 5, 63, 64, 65, 300, 1000};
    for (const uint32_t *count = sizes; count < sizes + AKIN_COUNT(sizes); count++) {
        struct akin_arena arena = {0};
        struct akin_point *points = AKIN_NEW(&arena, struct akin_point, *count);
        for (uint32_t p = 0; p < *count; p++)
            points[p] = random_point(&seed, false, &arena);
        struct akin_columns *columns = akin_columns_new(points, *count, TERMS);
        int32_t *expected = akin_columns_scores(columns), *scores = akin_columns_scores(columns);
        for (unsigned q = 0; q < 10; q++) {
            struct akin_point query = random_point(&seed, true, &arena);
            query.terms[query.count] = TERMS;
            query.weights[query.count++] = 1000;
            akin_simd_use(AKIN_SCALAR);
            akin_columns_score(columns, &query, expected);
            for (uint32_t p = 0; p < *count; p++)
                assert_true(abs(expected[p] - dot(&query, &points[p])) < AKIN_POINT_LENGTH * AKIN_POINT_LENGTH / 500);
            for (enum akin_simd level = AKIN_AVX2; level <= akin_simd_supported(); level++) {
                akin_simd_use(level);
                akin_columns_score(columns, &query, scores);
                assert_memory_equal(scores, expected, *count * sizeof *scores);
            }
        }
        free(expected);
        free(scores);
        akin_columns_free(columns);
        akin_arena_free(&arena);
    }
}

static void dense_columns_add_exactly_at_the_extremes(void **state) {
    (void)state;
    enum { WIDTH = 2 * AKIN_COLUMN_BLOCK };
    uint8_t full[WIDTH], ramp[WIDTH];
    memset(full, UINT8_MAX, sizeof full);
    for (size_t p = 0; p < WIDTH; p++)
        ramp[akin_column_offset(p)] = (uint8_t)(2 * p);
    for (enum akin_simd level = AKIN_SCALAR; level <= akin_simd_supported(); level++) {
        int32_t scores[WIDTH] = {0};
        akin_column_kernels(level)->add((const uint8_t *[]){full, ramp}, (int16_t[]){INT16_MAX, INT16_MIN}, 2, WIDTH,
                                        scores);
        for (int32_t p = 0; p < WIDTH; p++)
            assert_int_equal(scores[p], UINT8_MAX * INT16_MAX + 2 * p * INT16_MIN);
    }
}

static void the_best_scores_come_in_order_with_ties_to_the_first(void **state) {
    (void)state;
    uint64_t seed = 2;
    for (enum akin_simd level = AKIN_SCALAR; level <= akin_simd_supported(); level++) {
        akin_simd_use(level);
        for (uint32_t count = 1; count <= 70; count++) {
            int32_t scores[70];
            uint32_t expected[70], best[70], ranked = 0;
            for (uint32_t i = 0; i < count; i++)
                scores[i] = (int32_t)(akin_random(&seed) % 21) - 10;
            for (int32_t score = 10; score >= -10; score--)
                for (uint32_t i = 0; i < count; i++)
                    if (scores[i] == score)
                        expected[ranked++] = i;
            assert_int_equal(akin_best_score(scores, count), expected[0]);
            for (uint32_t wanted = 1; wanted <= count; wanted++) {
                akin_best_scores(scores, count, wanted, best);
                assert_memory_equal(best, expected, wanted * sizeof *best);
            }
        }
        assert_int_equal(akin_best_score((int32_t[]){INT32_MIN, INT32_MIN}, 2), 0);
    }
}

static void rounding_keeps_signs_and_loses_no_term(void **state) {
    (void)state;
    int16_t rounded[4];
    akin_point_round((float[]){1e-9F, -1e-9F, -1.2F, 1.6F}, 4, 2, rounded);
    assert_memory_equal(rounded, ((int16_t[]){1, -1, -1228, 1638}), sizeof rounded);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scores_are_dot_products_and_the_same_at_every_level),
        cmocka_unit_test(dense_columns_add_exactly_at_the_extremes),
        cmocka_unit_test(the_best_scores_come_in_order_with_ties_to_the_first),
        cmocka_unit_test(rounding_keeps_signs_and_loses_no_term),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
