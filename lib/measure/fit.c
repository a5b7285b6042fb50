/* Coordinate ascent: each field in turn tries every share on a grid, while the others keep
 * their proportions. nDCG is a step function with narrow peaks that are only noise, so a share is judged together
 * with its neighbours. */
#include "lib/measure/fit.h"

#include <assert.h>
#include <math.h>

#include "lib/base/limits.h"
#include "lib/base/mem.h"
#include "lib/measure/measure.h"

enum { STEPS = 20, MOST_PASSES = 5 };

/* Small enough to decide only between shares whose nDCG is equal. */
static const double tie_break = 1e-7;

struct problem {
    const struct akin_pool *pools;
    size_t pool_count, fields, k;
    float *others, *scores; /* scratch, as long as the largest pool */
};

static double pool_ndcg(const struct akin_pool *pool, const float *scores, size_t k) {
    assert(k > 0 && k <= AKIN_FIT_MAX_K);
    float best[AKIN_FIT_MAX_K];
    bool relevant[AKIN_FIT_MAX_K];
    size_t count = 0;
    for (size_t i = 0; i < pool->count; i++) {
        if (scores[i] <= 0 || (count == k && scores[i] <= best[count - 1]))
            continue;
        size_t at = count < k ? count++ : count - 1;
        for (; at > 0 && best[at - 1] < scores[i]; at--) {
            best[at] = best[at - 1];
            relevant[at] = relevant[at - 1];
        }
        best[at] = scores[i];
        relevant[at] = pool->candidates[i].relevant;
    }
    return akin_ndcg(relevant, count, pool->relevant, k);
}

/* The part of the pool's total score that goes to relevant records. */
static double relevant_part(const struct akin_pool *pool, const float *scores) {
    double relevant = 0, all = 0;
    for (size_t i = 0; i < pool->count; i++) {
        all += fabsf(scores[i]);
        relevant += pool->candidates[i].relevant ? scores[i] : 0;
    }
    return all > 0 ? relevant / all : 0;
}

/* Adds the pool's merit for each share of `field`. `others` are weights that sum to 1 without it. */
static void add_merits(const struct problem *problem, const struct akin_pool *pool, size_t field, const double *others,
                       double merits[STEPS + 1]) {
    for (size_t i = 0; i < pool->count; i++) {
        double score = 0;
        for (size_t other = 0; other < problem->fields; other++)
            score += others[other] * pool->candidates[i].cosines[other];
        problem->others[i] = (float)score;
    }
    for (size_t step = 0; step <= STEPS; step++) {
        float share = (float)step / STEPS;
        for (size_t i = 0; i < pool->count; i++)
            problem->scores[i] = (1 - share) * problem->others[i] + share * pool->candidates[i].cosines[field];
        merits[step] += pool_ndcg(pool, problem->scores, problem->k) + tie_break * relevant_part(pool, problem->scores);
    }
}

static double best_share(const double merits[STEPS + 1]) {
    size_t best = 0;
    double highest = -INFINITY;
    for (size_t step = 0; step <= STEPS; step++) {
        double smoothed = merits[step ? step - 1 : 0] + 2 * merits[step] + merits[AKIN_MIN(step + 1, STEPS)];
        if (smoothed > highest) {
            highest = smoothed;
            best = step;
        }
    }
    return (double)best / STEPS;
}

/* Returns how far the field's weight moved. */
static double improve_field(const struct problem *problem, size_t field, double *weights) {
    double others[AKIN_MAX_FIELDS], merits[STEPS + 1] = {0}, before = weights[field];
    if (before > 1 - 1e-9)
        return 0; /* the others have no proportions; each gets its own turn */
    for (size_t other = 0; other < problem->fields; other++)
        others[other] = other == field ? 0 : weights[other] / (1 - before);
    for (size_t i = 0; i < problem->pool_count; i++)
        add_merits(problem, &problem->pools[i], field, others, merits);
    double share = best_share(merits);
    for (size_t other = 0; other < problem->fields; other++)
        weights[other] = other == field ? share : (1 - share) * others[other];
    return fabs(share - before);
}

static bool ever_helps(const struct problem *problem, size_t field) {
    for (const struct akin_pool *pool = problem->pools; pool < problem->pools + problem->pool_count; pool++)
        for (size_t i = 0; i < pool->count; i++)
            if (pool->candidates[i].relevant && pool->candidates[i].cosines[field] > 0)
                return true;
    return false;
}

static void round_weights(double *weights, size_t fields) {
    double units = fields > 10 ? 1000 : 100, sum = 0;
    size_t largest = 0;
    for (size_t field = 0; field < fields; field++) {
        sum += weights[field] = round(weights[field] * units);
        largest = weights[field] > weights[largest] ? field : largest;
    }
    weights[largest] += units - sum;
    for (size_t field = 0; field < fields; field++)
        weights[field] /= units;
}

void akin_fit_weights(const struct akin_pool *pools, size_t pool_count, size_t fields, size_t k, double *weights) {
    size_t largest = 0, useful_count = 0;
    for (size_t i = 0; i < pool_count; i++)
        largest = AKIN_MAX(largest, pools[i].count);
    struct problem problem = {
        pools, pool_count, fields, k, akin_alloc(largest, sizeof(float)), akin_alloc(largest, sizeof(float))};
    bool useful[AKIN_MAX_FIELDS];
    for (size_t field = 0; field < fields; field++)
        useful_count += useful[field] = ever_helps(&problem, field);
    for (size_t field = 0; field < fields; field++)
        weights[field] = useful_count ? (double)useful[field] / (double)useful_count : 1 / (double)fields;

    double moved = 1;
    for (int pass = 0; pass < MOST_PASSES && moved > 0.5 / STEPS; pass++) {
        moved = 0;
        for (size_t field = 0; field < fields; field++)
            if (useful[field])
                moved = fmax(moved, improve_field(&problem, field, weights));
    }
    round_weights(weights, fields);
    free(problem.others);
    free(problem.scores);
}
