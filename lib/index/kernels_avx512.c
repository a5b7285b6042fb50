#include "lib/index/kernels.h"

#if AKIN_X86
#include <immintrin.h>
#include <string.h>

#include "lib/base/mem.h"

#define KERNEL AKIN_TARGET_AVX512 static

enum { TILE_BLOCKS = AKIN_TILE / AKIN_BLOCK, TILE_BYTES = AKIN_TILE / 4, POSTINGS_AHEAD = 64 };

KERNEL inline __mmask16 first_lanes(size_t count) {
    return (__mmask16)_bzhi_u32(0xffff, (unsigned)AKIN_MIN(count, 16));
}

KERNEL int64_t dot(const uint32_t *entries, uint32_t count, const struct akin_lookup *lookup) {
    __m512i hot_low = _mm512_loadu_si512(lookup->sieves[0]), hot_high = _mm512_loadu_si512(lookup->sieves[0] + 16);
    __m512i cold_low = _mm512_loadu_si512(lookup->sieves[1]), cold_high = _mm512_loadu_si512(lookup->sieves[1] + 16);
    uint32_t passed[AKIN_STAGED + 16];
    int64_t sum = 0;
    for (uint32_t i = 0; i < count;) {
        size_t staged = 0;
        for (uint32_t end = AKIN_MIN(count, i + AKIN_STAGED); i < end; i += 16) {
            __mmask16 lanes = first_lanes(count - i);
            __m512i entry = _mm512_maskz_loadu_epi32(lanes, entries + i);
            __m512i term = _mm512_srli_epi32(entry, AKIN_COUNT_BITS), index = _mm512_srli_epi32(term, 5);
            __m512i word = _mm512_mask_blend_epi32(_mm512_cmpge_epu32_mask(term, _mm512_set1_epi32(AKIN_HOT_TERMS)),
                                                   _mm512_permutex2var_epi32(hot_low, index, hot_high),
                                                   _mm512_permutex2var_epi32(cold_low, index, cold_high));
            lanes = _mm512_mask_test_epi32_mask(lanes, _mm512_rorv_epi32(word, term), _mm512_set1_epi32(1));
            _mm512_storeu_si512(passed + staged, _mm512_maskz_compress_epi32(lanes, entry));
            staged += (size_t)__builtin_popcount(lanes);
        }
        sum += akin_dot_singly(passed, staged, lookup);
    }
    return sum;
}

KERNEL void add_postings(const struct akin_window *window, struct akin_cursor *cursors, size_t count,
                         unsigned impact_bits, struct akin_upcoming upcoming) {
    __m512i last = _mm512_set1_epi32((int)akin_last_posting(window, impact_bits));
    __m512i bits = _mm512_set1_epi32((int)impact_bits), mask = _mm512_set1_epi32((1 << impact_bits) - 1);
    __m512i first = _mm512_set1_epi32((int)window->first), to_high = _mm512_set1_epi32(16 - (int)impact_bits);
    struct akin_step steps[AKIN_STAGED + 16];
    size_t staged = 0;
    for (size_t i = 0; i < count; i++) {
        const uint32_t *next = cursors[i].next, *end = cursors[i].end;
        __m512i factor = _mm512_set1_epi32((int)cursors[i].factor);
        __m512i rounding = _mm512_set1_epi32((int)cursors[i].factor + (1 << impact_bits));
        for (__mmask16 lanes = 0xffff; lanes == 0xffff; next += 16) {
            if (staged > AKIN_STAGED) {
                akin_add_steps_fetching(window, steps, staged, &upcoming);
                staged = 0;
            }
            lanes = first_lanes((size_t)(end - next));
            __m512i posting = _mm512_maskz_loadu_epi32(lanes, next);
            _mm_prefetch((const char *)(next + POSTINGS_AHEAD), _MM_HINT_T1);
            lanes = _mm512_mask_cmple_epu32_mask(lanes, posting, last);
            __m512i doc = _mm512_sub_epi32(_mm512_srlv_epi32(posting, bits), first);
            __m512i add = _mm512_add_epi32(_mm512_mullo_epi32(_mm512_and_si512(posting, mask), factor), rounding);
            _mm512_storeu_si512(steps + staged,
                                _mm512_mask_blend_epi16(0xaaaaaaaa, doc, _mm512_sllv_epi32(add, to_high)));
            staged += (size_t)__builtin_popcount(lanes);
            cursors[i].next = next + __builtin_popcount(lanes);
        }
    }
    akin_add_steps(window->bounds, steps, staged);
}

KERNEL inline void add_sums(uint16_t *bounds, __m256i sums, __m512i unit) {
    __m512i wide = _mm512_cvtepu8_epi16(sums);
    __mmask32 known = _mm512_cmpneq_epi16_mask(wide, _mm512_set1_epi16(UINT8_MAX));
    _mm512_storeu_si512(bounds, _mm512_mask_adds_epu16(_mm512_set1_epi16(-1), known, _mm512_loadu_si512(bounds),
                                                       _mm512_mullo_epi16(wide, unit)));
}

/* A tile's sums stay in 16 registers while the columns pass. A nibble holds two docs: one table gives what the
 * lower adds, another what the upper does. */
KERNEL void add_columns(const struct akin_window *window, const struct akin_weighted_column *columns, size_t count,
                        uint16_t unit) {
    __m512i nibble = _mm512_set1_epi8(0x0f), units = _mm512_set1_epi16((short)unit);
    __m512i upper_code = _mm512_set4_epi32(0x03030303, 0x02020202, 0x01010101, 0);
    for (uint32_t at = 0; at < window->count; at += AKIN_TILE) {
        __m512i sums[4 * TILE_BLOCKS];
#pragma GCC unroll 16
        for (size_t i = 0; i < AKIN_COUNT(sums); i++)
            sums[i] = _mm512_setzero_si512();
        for (size_t i = 0; i < count; i++) {
            const uint8_t *codes = columns[i].codes + (window->first + at) / 4;
            int32_t adds;
            memcpy(&adds, columns[i].adds, sizeof adds);
            __m512i lower = _mm512_set1_epi32(adds), upper = _mm512_shuffle_epi8(lower, upper_code);
#pragma GCC unroll 4
            for (size_t block = 0; block < TILE_BLOCKS; block++) {
                _mm_prefetch((const char *)codes + TILE_BYTES + 64 * block, _MM_HINT_T1);
                __m512i bytes = _mm512_loadu_si512(codes + 64 * block), *sum = sums + 4 * block;
                __m512i low = _mm512_and_si512(bytes, nibble);
                __m512i high = _mm512_and_si512(_mm512_srli_epi16(bytes, 4), nibble);
                sum[0] = _mm512_adds_epu8(sum[0], _mm512_shuffle_epi8(lower, low));
                sum[1] = _mm512_adds_epu8(sum[1], _mm512_shuffle_epi8(upper, low));
                sum[2] = _mm512_adds_epu8(sum[2], _mm512_shuffle_epi8(lower, high));
                sum[3] = _mm512_adds_epu8(sum[3], _mm512_shuffle_epi8(upper, high));
            }
        }
#pragma GCC unroll 16
        for (size_t i = 0; i < AKIN_COUNT(sums); i++) {
            add_sums(window->bounds + at + 64 * i, _mm512_castsi512_si256(sums[i]), units);
            add_sums(window->bounds + at + 64 * i + 32, _mm512_extracti64x4_epi64(sums[i], 1), units);
        }
    }
}

KERNEL size_t sweep(const struct akin_window *window, const uint64_t *open, uint16_t needed, akin_candidate *out) {
    __m512i least = _mm512_set1_epi16((short)needed);
    struct akin_window here = *window;
    akin_candidate *next = out;
    open += here.first / 64;
    for (uint32_t block = 0; block < here.count; block += AKIN_BLOCK) {
        uint16_t *bounds = here.bounds + block;
        __m512i most = _mm512_loadu_si512(bounds);
#pragma GCC unroll 8
        for (size_t at = 32; at < AKIN_BLOCK; at += 32)
            most = _mm512_max_epu16(most, _mm512_loadu_si512(bounds + at));
        bool any = _mm512_cmpge_epu16_mask(most, least);
        for (uint32_t at = 0; any && at < AKIN_BLOCK; at += 64) {
            __mmask64 mask = _mm512_kunpackd(_mm512_cmpge_epu16_mask(_mm512_loadu_si512(bounds + at + 32), least),
                                             _mm512_cmpge_epu16_mask(_mm512_loadu_si512(bounds + at), least));
            next = akin_list_candidates(&here, block + at, mask & open[(block + at) / 64], next);
        }
#pragma GCC unroll 8
        for (size_t at = 0; at < AKIN_BLOCK; at += 32)
            _mm512_storeu_si512(bounds + at, _mm512_setzero_si512());
    }
    return (size_t)(next - out);
}

KERNEL uint32_t remove_and_count(uint64_t *set, const uint64_t *removed, size_t words) {
    return akin_remove_and_count(set, removed, words);
}

const struct akin_kernels akin_avx512_kernels = {dot, add_postings, add_columns, sweep, remove_and_count};
#endif
