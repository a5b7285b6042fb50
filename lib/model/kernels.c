#include "lib/model/kernels.h"

#include <string.h>

#include "lib/base/mem.h"

static void add_scalar(const uint8_t *const *columns, const int16_t *factors, size_t count, size_t width,
                       int32_t *scores) {
    for (size_t block = 0; block < width; block += AKIN_COLUMN_BLOCK) {
        int32_t sums[AKIN_COLUMN_BLOCK] = {0};
        for (size_t c = 0; c < count; c++)
            for (size_t i = 0; i < AKIN_COLUMN_BLOCK; i++)
                sums[i] += columns[c][block + i] * factors[c];
        for (size_t i = 0; i < AKIN_COLUMN_BLOCK; i++)
            scores[block + i] += sums[akin_column_offset(i)];
    }
}

static int32_t highest_scalar(const int32_t *scores, size_t count) {
    int32_t highest = INT32_MIN;
    for (size_t i = 0; i < count; i++)
        highest = AKIN_MAX(highest, scores[i]);
    return highest;
}

static size_t first_above_scalar(const int32_t *scores, size_t count, int32_t floor) {
    size_t i = 0;
    while (i < count && scores[i] <= floor)
        i++;
    return i;
}

#if AKIN_X86
#include <immintrin.h>

/* Two factors side by side, as the multiply-add of 16-bit pairs wants them. */
static int32_t factor_pair(const int16_t *factors) {
    int32_t pair;
    memcpy(&pair, factors, sizeof pair);
    return pair;
}

AKIN_TARGET_AVX2 static __m256i load_avx2(const void *from) {
    return _mm256_loadu_si256(from);
}

AKIN_TARGET_AVX2 static void add_avx2(const uint8_t *const *columns, const int16_t *factors, size_t count, size_t width,
                                      int32_t *scores) {
    const __m256i zero = _mm256_setzero_si256();
    for (size_t at = 0; at < width; at += 32) {
        /* Half a block: 8 points of each group of 16. */
        int32_t *out = scores + at / 64 * 64 + at % 64 / 4;
        __m256i s0 = load_avx2(out), s1 = load_avx2(out + 16), s2 = load_avx2(out + 32), s3 = load_avx2(out + 48);
        for (size_t c = 0; c < count; c += 2) {
            __m256i a = load_avx2(columns[c] + at), b = load_avx2(columns[c + 1] + at);
            __m256i low = _mm256_unpacklo_epi8(a, b), high = _mm256_unpackhi_epi8(a, b);
            __m256i pair = _mm256_set1_epi32(factor_pair(factors + c));
            s0 = _mm256_add_epi32(s0, _mm256_madd_epi16(_mm256_unpacklo_epi8(low, zero), pair));
            s1 = _mm256_add_epi32(s1, _mm256_madd_epi16(_mm256_unpackhi_epi8(low, zero), pair));
            s2 = _mm256_add_epi32(s2, _mm256_madd_epi16(_mm256_unpacklo_epi8(high, zero), pair));
            s3 = _mm256_add_epi32(s3, _mm256_madd_epi16(_mm256_unpackhi_epi8(high, zero), pair));
        }
        _mm256_storeu_si256((void *)out, s0);
        _mm256_storeu_si256((void *)(out + 16), s1);
        _mm256_storeu_si256((void *)(out + 32), s2);
        _mm256_storeu_si256((void *)(out + 48), s3);
    }
}

AKIN_TARGET_AVX2 static int32_t highest_avx2(const int32_t *scores, size_t count) {
    __m256i highest = _mm256_set1_epi32(INT32_MIN);
    size_t i = 0;
    for (; i + 8 <= count; i += 8)
        highest = _mm256_max_epi32(highest, load_avx2(scores + i));
    int32_t lanes[9];
    _mm256_storeu_si256((void *)lanes, highest);
    lanes[8] = highest_scalar(scores + i, count - i);
    return highest_scalar(lanes, AKIN_COUNT(lanes));
}

AKIN_TARGET_AVX2 static size_t first_above_avx2(const int32_t *scores, size_t count, int32_t floor) {
    size_t i = 0;
    while (i + 8 <= count && !_mm256_movemask_epi8(_mm256_cmpgt_epi32(load_avx2(scores + i), _mm256_set1_epi32(floor))))
        i += 8;
    return i + first_above_scalar(scores + i, count - i, floor);
}

AKIN_TARGET_AVX512 static void add_avx512(const uint8_t *const *columns, const int16_t *factors, size_t count,
                                          size_t width, int32_t *scores) {
    const __m512i zero = _mm512_setzero_si512();
    for (size_t at = 0; at < width; at += AKIN_COLUMN_BLOCK) {
        int32_t *out = scores + at;
        __m512i s0 = _mm512_loadu_si512(out), s1 = _mm512_loadu_si512(out + 16);
        __m512i s2 = _mm512_loadu_si512(out + 32), s3 = _mm512_loadu_si512(out + 48);
        for (size_t c = 0; c < count; c += 2) {
            __m512i a = _mm512_loadu_si512(columns[c] + at), b = _mm512_loadu_si512(columns[c + 1] + at);
            __m512i low = _mm512_unpacklo_epi8(a, b), high = _mm512_unpackhi_epi8(a, b);
            __m512i pair = _mm512_set1_epi32(factor_pair(factors + c));
            s0 = _mm512_add_epi32(s0, _mm512_madd_epi16(_mm512_unpacklo_epi8(low, zero), pair));
            s1 = _mm512_add_epi32(s1, _mm512_madd_epi16(_mm512_unpackhi_epi8(low, zero), pair));
            s2 = _mm512_add_epi32(s2, _mm512_madd_epi16(_mm512_unpacklo_epi8(high, zero), pair));
            s3 = _mm512_add_epi32(s3, _mm512_madd_epi16(_mm512_unpackhi_epi8(high, zero), pair));
        }
        _mm512_storeu_si512(out, s0);
        _mm512_storeu_si512(out + 16, s1);
        _mm512_storeu_si512(out + 32, s2);
        _mm512_storeu_si512(out + 48, s3);
    }
}
#endif

const struct akin_column_kernels *akin_column_kernels(enum akin_simd level) {
    static const struct akin_column_kernels kernels[AKIN_SIMD_LEVELS] = {
        [AKIN_SCALAR] = {add_scalar, highest_scalar, first_above_scalar},
#if AKIN_X86
        [AKIN_AVX2] = {add_avx2, highest_avx2, first_above_avx2},
        [AKIN_AVX512] = {add_avx512, highest_avx2, first_above_avx2},
#endif
    };
    return &kernels[level];
}
