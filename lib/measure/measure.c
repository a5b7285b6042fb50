#include "lib/measure/measure.h"

#include <math.h>

#include "lib/base/mem.h"

size_t akin_competitive_recall(struct akin_scores found, struct akin_scores exact) {
    if (exact.count == 0)
        return 0;
    /* A tie stands in only for another tie, not for a better hit that was missed. */
    float last = exact.values[exact.count - 1];
    size_t better = 0, ties = 0, exact_ties = 0;
    for (size_t i = 0; i < found.count; i++) {
        better += found.values[i] > last;
        ties += found.values[i] == last;
    }
    for (size_t i = 0; i < exact.count; i++)
        exact_ties += exact.values[i] == last;
    return AKIN_MIN(better, exact.count - exact_ties) + AKIN_MIN(ties, exact_ties);
}

static double sum(struct akin_scores scores) {
    double total = 0;
    for (size_t i = 0; i < scores.count; i++)
        total += scores.values[i];
    return total;
}

/* The definition is in distances, 1 - score, whose k ones cancel. */
double akin_nag(struct akin_scores found, struct akin_scores exact, double furthest_sum) {
    double range = sum(exact) - furthest_sum;
    return range > 0 ? (sum(found) - furthest_sum) / range : 1;
}

static double discount(size_t position) {
    return 1 / log2((double)position + 2);
}

double akin_ndcg(const bool *relevant, size_t count, size_t total, size_t k) {
    double gained = 0, ideal = 0;
    for (size_t i = 0; i < AKIN_MIN(count, k); i++)
        if (relevant[i])
            gained += discount(i);
    for (size_t i = 0; i < AKIN_MIN(total, k); i++)
        ideal += discount(i);
    return gained / ideal;
}

/* The 97.5th percentile of Student's t. Past the table, the first terms of its expansion are within 0.005. */
static double student_t(size_t degrees) {
    static const double table[] = {INFINITY, 12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306};
    double n = (double)degrees;
    return degrees < AKIN_COUNT(table) ? table[degrees] : 1.96 + 2.372 / n + 2.823 / (n * n);
}

struct akin_estimate akin_estimate_mean(const double *values, size_t count) {
    double mean = 0, squares = 0, n = (double)count;
    for (size_t i = 0; i < count; i++)
        mean += values[i];
    mean /= n;
    for (size_t i = 0; i < count; i++)
        squares += (values[i] - mean) * (values[i] - mean);
    return (struct akin_estimate){mean, count > 1 ? student_t(count - 1) * sqrt(squares / (n - 1) / n) : INFINITY};
}
