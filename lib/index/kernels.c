/* The scalar kernels, which define the results, and the choice among the levels. */
#include "lib/index/kernels.h"

#include <string.h>

#include "lib/base/mem.h"

static int64_t dot(const uint32_t *entries, uint32_t count, const struct akin_lookup *lookup) {
    return akin_dot_singly(entries, count, lookup);
}

static void add_postings(const struct akin_window *window, struct akin_cursor *cursors, size_t count,
                         unsigned impact_bits, struct akin_upcoming upcoming) {
    (void)upcoming;
    uint32_t last = akin_last_posting(window, impact_bits), mask = (1u << impact_bits) - 1, first = window->first;
    uint16_t *bounds = window->bounds;
    for (size_t i = 0; i < count; i++) {
        const uint32_t *next = cursors[i].next, *end = cursors[i].end;
        uint32_t factor = cursors[i].factor, rounding = factor + mask + 1;
        for (; next < end && *next <= last; next++)
            bounds[(*next >> impact_bits) - first] += (uint16_t)(((*next & mask) * factor + rounding) >> impact_bits);
        cursors[i].next = next;
    }
}

/* Selects rather than indexes, in a loop of fixed length, so that compilers vectorize it for any CPU. */
static void add_quarter(uint8_t *restrict sums, const uint8_t *restrict codes, uint8_t low_bit, const uint8_t adds[4]) {
    uint8_t high_bit = (uint8_t)(low_bit << 1), add0 = adds[0], add1 = adds[1], add2 = adds[2], add3 = adds[3];
    for (size_t i = 0; i < 64; i++) {
        uint8_t lower = codes[i] & low_bit ? add1 : add0, upper = codes[i] & low_bit ? add3 : add2;
        uint8_t add = codes[i] & high_bit ? upper : lower, room = (uint8_t)~sums[i];
        sums[i] = (uint8_t)(sums[i] + AKIN_MIN(add, room));
    }
}

static void add_columns(const struct akin_window *window, const struct akin_weighted_column *columns, size_t count,
                        uint16_t unit) {
    for (uint32_t at = 0; at < window->count; at += AKIN_BLOCK) {
        uint8_t sums[AKIN_BLOCK] = {0};
        for (size_t i = 0; i < count; i++)
            for (size_t quarter = 0; quarter < 4; quarter++)
                add_quarter(sums + 64 * quarter, columns[i].codes + (window->first + at) / 4,
                            (uint8_t)(1 << 2 * quarter), columns[i].adds);
        uint16_t *bounds = window->bounds + at;
        for (size_t i = 0; i < AKIN_BLOCK; i++) {
            uint32_t bound = bounds[i] + (uint32_t)sums[i] * unit;
            bounds[i] = sums[i] == UINT8_MAX || bound > AKIN_FULL_BOUND ? AKIN_FULL_BOUND : (uint16_t)bound;
        }
    }
}

static size_t sweep(const struct akin_window *window, const uint64_t *open, uint16_t needed, akin_candidate *out) {
    akin_candidate *next = out;
    for (uint32_t at = 0; at < window->count; at += 64) {
        const uint16_t *bounds = window->bounds + at;
        uint16_t any = 0;
        for (size_t i = 0; i < 64; i++)
            any |= bounds[i] >= needed;
        uint64_t mask = 0;
        for (size_t i = 0; any && i < 64; i++)
            mask |= (uint64_t)(bounds[i] >= needed) << i;
        next = akin_list_candidates(window, at, mask & open[(window->first + at) / 64], next);
    }
    memset(window->bounds, 0, window->count * sizeof *window->bounds);
    return (size_t)(next - out);
}

static uint32_t remove_and_count(uint64_t *set, const uint64_t *removed, size_t words) {
    return akin_remove_and_count(set, removed, words);
}

const struct akin_kernels akin_scalar_kernels = {dot, add_postings, add_columns, sweep, remove_and_count};

const struct akin_kernels *akin_kernels(void) {
#if AKIN_X86
    static const struct akin_kernels *const levels[AKIN_SIMD_LEVELS] = {&akin_scalar_kernels, &akin_avx2_kernels,
                                                                        &akin_avx512_kernels};
    return levels[akin_simd()];
#else
    return &akin_scalar_kernels;
#endif
}
