/* The weighting of terms. */
#include <math.h>

#include "lib/base/mem.h"
#include "lib/vector/vector.h"

/* ln x for x >= 1, to about 1e-15. The C library's log differs in its last bit between versions and CPUs, and
 * replicas must agree; this one uses only operations that IEEE 754 rounds exactly. */
static double natural_log(double x) {
    int exponent;
    double mantissa = frexp(x, &exponent);
    if (mantissa < M_SQRT1_2) {
        mantissa *= 2;
        exponent--;
    }
    /* ln m = 2 (s + s^3 / 3 + s^5 / 5 + ...), where |s| < 0.18. */
    static const double inverse_odd[] = {1.0 / 17, 1.0 / 15, 1.0 / 13, 1.0 / 11, 1.0 / 9, 1.0 / 7, 1.0 / 5, 1.0 / 3, 1};
    double s = (mantissa - 1) / (mantissa + 1), series = 0;
    for (size_t i = 0; i < AKIN_COUNT(inverse_odd); i++)
        series = series * (s * s) + inverse_odd[i];
    return exponent * M_LN2 + 2 * s * series;
}

static float common_tf_weights[256];

__attribute__((constructor)) static void tabulate(void) {
    for (size_t count = 1; count < AKIN_COUNT(common_tf_weights); count++)
        common_tf_weights[count] = (float)(1 + natural_log((double)count));
}

float akin_tf_weight(uint32_t count) {
    return count < AKIN_COUNT(common_tf_weights) ? common_tf_weights[count] : (float)(1 + natural_log(count));
}

float akin_idf(uint64_t records, uint64_t df) {
    return df < records ? (float)(natural_log((1 + (double)records) / (1 + (double)df)) + 1) : 1;
}

void akin_normalize_fields(const uint64_t *keys, float *weights, size_t count) {
    /* Squares are summed in fixed point, because integer sums do not depend on their order. */
    const double unit = 1 << 26;
    for (size_t begin = 0, end; begin < count; begin = end) {
        uint64_t squares = 0;
        for (end = begin; end < count && akin_key_field(keys[end]) == akin_key_field(keys[begin]); end++)
            squares += (uint64_t)(int64_t)((double)weights[end] * weights[end] * unit);
        double scale = 1 / sqrt((double)squares / unit);
        for (size_t i = begin; i < end; i++)
            weights[i] = (float)(weights[i] * scale);
    }
}
