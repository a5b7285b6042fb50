#include "lib/index/kernels.h"

#if AKIN_X86
#include <immintrin.h>
#include <stddef.h>
#include <string.h>

#include "lib/base/mem.h"

#define KERNEL AKIN_TARGET_AVX2 static

enum { BYTES_AHEAD = 256, CURSORS_AHEAD = 6 };

KERNEL inline __m256i load(const void *from) {
    return _mm256_loadu_si256(from);
}

/* A bit for each of eight entries that passes a sieve held in four registers. */
KERNEL inline uint64_t sift(__m256i entry, const __m256 sieve[4]) {
    __m256i term = _mm256_srli_epi32(entry, AKIN_COUNT_BITS), index = _mm256_srli_epi32(term, 5);
    __m256 odd = _mm256_castsi256_ps(_mm256_slli_epi32(index, 28));
    __m256 upper = _mm256_castsi256_ps(_mm256_slli_epi32(index, 27));
    __m256 words[4];
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++)
        words[i] = _mm256_permutevar8x32_ps(sieve[i], index);
    __m256 word =
        _mm256_blendv_ps(_mm256_blendv_ps(words[0], words[1], odd), _mm256_blendv_ps(words[2], words[3], odd), upper);
    __m256i on_top = _mm256_sllv_epi32(_mm256_castps_si256(word), _mm256_andnot_si256(term, _mm256_set1_epi32(31)));
    return (uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(on_top));
}

/* The registers hold only one sieve, so the two are merged. */
KERNEL int64_t dot(const uint32_t *entries, uint32_t count, const struct akin_lookup *lookup) {
    if (count < 8)
        return akin_dot_singly(entries, count, lookup);
    __m256 sieve[4];
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++)
        sieve[i] =
            _mm256_castsi256_ps(_mm256_or_si256(load(lookup->sieves[0] + 8 * i), load(lookup->sieves[1] + 8 * i)));
    int64_t sum = 0;
    for (size_t begin = 0; begin < count; begin += 64) {
        size_t size = AKIN_MIN(count - begin, 64);
        const uint32_t *part = entries + begin;
        uint64_t passed = 0;
        size_t at = 0;
        for (; at + 8 < size; at += 8)
            passed |= sift(load(part + at), sieve) << at;
        /* The last eight may overlap those before them. */
        passed |= sift(load(part + size - 8), sieve) >> (at + 8 - size) << at;
        for (; passed; passed &= passed - 1)
            sum += akin_dot_singly(part + __builtin_ctzll(passed), 1, lookup);
    }
    return sum;
}

/* The lines that reading ahead within a list comes too late for. Most lists are no longer than this. */
AKIN_KERNEL_PART void prefetch_start(const struct akin_cursor *cursor) {
#pragma GCC unroll 4
    for (ptrdiff_t at = 0; at < BYTES_AHEAD / 4; at += 16)
        __builtin_prefetch(cursor->next + AKIN_MIN(at, cursor->end - cursor->next));
}

KERNEL void add_postings(const struct akin_window *window, struct akin_cursor *cursors, size_t count,
                         unsigned impact_bits, struct akin_upcoming upcoming) {
    __m256i last = _mm256_set1_epi32((int)akin_last_posting(window, impact_bits));
    __m256i bits = _mm256_set1_epi32((int)impact_bits), mask = _mm256_set1_epi32((1 << impact_bits) - 1);
    __m256i first = _mm256_set1_epi32((int)window->first), to_high = _mm256_set1_epi32(16 - (int)impact_bits);
    __m256i order = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    struct akin_step steps[AKIN_STAGED + 8];
    size_t staged = 0;
    for (size_t i = 0; i < count; i++) {
        if (i + CURSORS_AHEAD < count)
            prefetch_start(&cursors[i + CURSORS_AHEAD]);
        const uint32_t *next = cursors[i].next, *end = cursors[i].end;
        __m256i factor = _mm256_set1_epi32((int)cursors[i].factor);
        __m256i rounding = _mm256_set1_epi32((int)cursors[i].factor + (1 << impact_bits));
        for (size_t taken = 8; taken == 8; next += 8) {
            if (staged > AKIN_STAGED) {
                akin_add_steps_fetching(window, steps, staged, &upcoming);
                staged = 0;
            }
            __m256i lanes = _mm256_cmpgt_epi32(_mm256_set1_epi32((int)AKIN_MIN(end - next, 8)), order);
            __m256i posting = _mm256_maskload_epi32((const int *)next, lanes);
            _mm_prefetch((const char *)next + BYTES_AHEAD, _MM_HINT_T1);
            lanes = _mm256_and_si256(lanes, _mm256_cmpeq_epi32(_mm256_min_epu32(posting, last), posting));
            __m256i doc = _mm256_sub_epi32(_mm256_srlv_epi32(posting, bits), first);
            __m256i add = _mm256_add_epi32(_mm256_mullo_epi32(_mm256_and_si256(posting, mask), factor), rounding);
            _mm256_storeu_si256((__m256i *)(steps + staged),
                                _mm256_blend_epi16(doc, _mm256_sllv_epi32(add, to_high), 0xaa));
            taken = (size_t)__builtin_popcount((unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(lanes)));
            staged += taken;
            cursors[i].next = next + taken;
        }
    }
    akin_add_steps(window->bounds, steps, staged);
}

KERNEL inline void add_sums(uint16_t *bounds, __m128i sums, __m256i unit) {
    __m256i wide = _mm256_cvtepu8_epi16(sums), full = _mm256_cmpeq_epi16(wide, _mm256_set1_epi16(UINT8_MAX));
    __m256i bound = _mm256_adds_epu16(load(bounds), _mm256_mullo_epi16(wide, unit));
    _mm256_storeu_si256((__m256i *)bounds, _mm256_or_si256(bound, full));
}

/* As for AVX-512, with one block's sums in 8 registers. */
KERNEL void add_columns(const struct akin_window *window, const struct akin_weighted_column *columns, size_t count,
                        uint16_t unit) {
    __m256i nibble = _mm256_set1_epi8(0x0f), units = _mm256_set1_epi16((short)unit);
    __m256i upper_code = _mm256_broadcastsi128_si256(_mm_set_epi32(0x03030303, 0x02020202, 0x01010101, 0));
    for (uint32_t at = 0; at < window->count; at += AKIN_BLOCK) {
        __m256i sums[AKIN_BLOCK / 32];
#pragma GCC unroll 8
        for (size_t i = 0; i < AKIN_COUNT(sums); i++)
            sums[i] = _mm256_setzero_si256();
        for (size_t i = 0; i < count; i++) {
            const uint8_t *codes = columns[i].codes + (window->first + at) / 4;
            _mm_prefetch((const char *)codes + BYTES_AHEAD, _MM_HINT_T0);
            int32_t adds;
            memcpy(&adds, columns[i].adds, sizeof adds);
            __m256i lower = _mm256_set1_epi32(adds), upper = _mm256_shuffle_epi8(lower, upper_code);
#pragma GCC unroll 2
            for (size_t half = 0; half < 2; half++) {
                __m256i bytes = load(codes + 32 * half), *sum = sums + half;
                __m256i low = _mm256_and_si256(bytes, nibble);
                __m256i high = _mm256_and_si256(_mm256_srli_epi16(bytes, 4), nibble);
                sum[0] = _mm256_adds_epu8(sum[0], _mm256_shuffle_epi8(lower, low));
                sum[2] = _mm256_adds_epu8(sum[2], _mm256_shuffle_epi8(upper, low));
                sum[4] = _mm256_adds_epu8(sum[4], _mm256_shuffle_epi8(lower, high));
                sum[6] = _mm256_adds_epu8(sum[6], _mm256_shuffle_epi8(upper, high));
                /* No instruction: it stops gcc from reordering the halves, which spills sums to the stack. */
                __asm__("" : "+x"(sum[0]), "+x"(sum[2]), "+x"(sum[4]), "+x"(sum[6]));
            }
        }
#pragma GCC unroll 8
        for (size_t i = 0; i < AKIN_COUNT(sums); i++) {
            add_sums(window->bounds + at + 32 * i, _mm256_castsi256_si128(sums[i]), units);
            add_sums(window->bounds + at + 32 * i + 16, _mm256_extracti128_si256(sums[i], 1), units);
        }
    }
}

/* A bit for each of 32 bounds that is at least `least`. */
KERNEL inline uint64_t reaching(const uint16_t *bounds, __m256i least) {
    __m256i low = _mm256_cmpeq_epi16(_mm256_min_epu16(load(bounds), least), least);
    __m256i high = _mm256_cmpeq_epi16(_mm256_min_epu16(load(bounds + 16), least), least);
    return (uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(_mm256_packs_epi16(low, high), 0xd8));
}

KERNEL size_t sweep(const struct akin_window *window, const uint64_t *open, uint16_t needed, akin_candidate *out) {
    __m256i least = _mm256_set1_epi16((short)needed);
    struct akin_window here = *window;
    akin_candidate *next = out;
    open += here.first / 64;
    for (uint32_t block = 0; block < here.count; block += AKIN_BLOCK) {
        uint16_t *bounds = here.bounds + block;
        __m256i most = load(bounds);
#pragma GCC unroll 16
        for (size_t at = 16; at < AKIN_BLOCK; at += 16)
            most = _mm256_max_epu16(most, load(bounds + at));
        bool any = _mm256_movemask_epi8(_mm256_cmpeq_epi16(_mm256_min_epu16(most, least), least));
        for (uint32_t at = 0; any && at < AKIN_BLOCK; at += 64) {
            uint64_t mask = reaching(bounds + at, least) | reaching(bounds + at + 32, least) << 32;
            next = akin_list_candidates(&here, block + at, mask & open[(block + at) / 64], next);
        }
#pragma GCC unroll 16
        for (size_t at = 0; at < AKIN_BLOCK; at += 16)
            _mm256_storeu_si256((__m256i *)(bounds + at), _mm256_setzero_si256());
    }
    return (size_t)(next - out);
}

KERNEL uint32_t remove_and_count(uint64_t *set, const uint64_t *removed, size_t words) {
    return akin_remove_and_count(set, removed, words);
}

const struct akin_kernels akin_avx2_kernels = {dot, add_postings, add_columns, sweep, remove_and_count};
#endif
