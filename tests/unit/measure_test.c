#include "tests/unit/unit.h"

#include <math.h>

#include "lib/base/mem.h"
#include "lib/measure/measure.h"

#define SCORES(...) ((struct akin_scores){(const float[]){__VA_ARGS__}, AKIN_COUNT(((const float[]){__VA_ARGS__}))})

static const struct akin_scores none = {NULL, 0};

static void recall_counts_true_hits(void **state) {
    assert_int_equal(akin_competitive_recall(SCORES(.9F, .5F, .1F), SCORES(.9F, .7F, .5F)), 2);
    assert_int_equal(akin_competitive_recall(SCORES(.9F, .7F, .5F), SCORES(.9F, .7F, .5F)), 3);
    assert_int_equal(akin_competitive_recall(none, SCORES(.9F)), 0);
    assert_int_equal(akin_competitive_recall(none, none), 0);
}

static void ties_do_not_make_up_for_better_hits(void **state) {
    assert_int_equal(akin_competitive_recall(SCORES(.5F, .5F, .5F), SCORES(.9F, .5F, .5F)), 2);
}

static void nag_runs_from_furthest_to_exact(void **state) {
    assert_float_equal(akin_nag(SCORES(.8F, .4F), SCORES(.8F, .4F), .2), 1, 1e-6);
    assert_float_equal(akin_nag(SCORES(.1F, .1F), SCORES(.8F, .4F), .2), 0, 1e-6);
    assert_float_equal(akin_nag(SCORES(.4F, .2F), SCORES(.8F, .4F), 0), .5, 1e-6);
    assert_float_equal(akin_nag(none, none, 0), 1, 0);
}

static void ndcg_discounts_by_rank(void **state) {
    const bool hits[] = {false, true, true, true};
    assert_float_equal(akin_ndcg(hits, 4, 5, 3), (0.63093 + 0.5) / (1 + 0.63093 + 0.5), 1e-5);
    assert_float_equal(akin_ndcg(hits, 2, 1, 10), 0.63093, 1e-5);
    assert_float_equal(akin_ndcg(hits + 1, 3, 3, 10), 1, 1e-9);
    assert_float_equal(akin_ndcg(hits, 0, 3, 10), 0, 0);
}

static void intervals_follow_students_t(void **state) {
    const double values[] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11};
    assert_float_equal(akin_estimate_mean(values, 11).mean, 6, 1e-9);
    assert_float_equal(akin_estimate_mean(values, 11).margin, 2.228, 0.005);
    assert_float_equal(akin_estimate_mean(values, 3).margin, 2.484, 0.005);
    assert_true(isinf(akin_estimate_mean(values, 1).margin));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(recall_counts_true_hits),         cmocka_unit_test(ties_do_not_make_up_for_better_hits),
        cmocka_unit_test(nag_runs_from_furthest_to_exact), cmocka_unit_test(ndcg_discounts_by_rank),
        cmocka_unit_test(intervals_follow_students_t),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
