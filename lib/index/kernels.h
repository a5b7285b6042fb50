/* The inner loops of a search. All are in integers, and every level gives exactly what the scalar one does. */
#pragma once

#include "lib/index/layout.h"
#include "lib/vector/cpu.h"

enum {
    AKIN_FULL_BOUND = UINT16_MAX,
    AKIN_WINDOW = 32 * AKIN_TILE, /* docs whose bounds are held at once; offsets in it take 16 bits */
    AKIN_SIEVE_WORDS = 32,
    AKIN_HOT_TERMS = 4096, /* their weights stay in the cache */
};

/* A query as the dot product reads it. */
struct akin_lookup {
    int32_t *weights;           /* by term; 0 for those that the query lacks */
    int32_t tf[AKIN_HEAVY + 1]; /* by an entry's low bits; 0 for a heavy one */
    /* Bit (term mod 1024) of each term that it has, the hot ones in the first sieve. They spare most reads of
     * weights, and nearly all that would miss the cache. */
    uint32_t sieves[2][AKIN_SIEVE_WORDS];
};

static inline void akin_lookup_set(struct akin_lookup *lookup, uint32_t term, int32_t weight) {
    lookup->weights[term] = weight;
    lookup->sieves[term >= AKIN_HOT_TERMS][term / 32 % AKIN_SIEVE_WORDS] |= 1u << term % 32;
}

/* Postings being read from `next` on. Each adds 1 + ((impact + 1) * factor >> impact_bits) to its doc's bound. */
struct akin_cursor {
    const uint32_t *next, *end;
    uint32_t factor; /* below 2^16 */
};

/* A column, and what each of its codes adds. */
struct akin_weighted_column {
    const uint8_t *codes;
    uint8_t adds[4];
};

/* A stretch of docs, and a bound on the score of each. */
struct akin_window {
    uint16_t *bounds;      /* from doc `first` on */
    uint32_t first, count; /* whole tiles; at most AKIN_WINDOW docs */
};

/* The columns that will be added after the postings. Postings keep the core busy and columns wait for memory, so a
 * kernel may fetch these into the cache meanwhile. */
struct akin_upcoming {
    const struct akin_weighted_column *columns;
    size_t count;
    size_t fetched; /* bytes of the first column's part of the window */
};

/* A bound in the high half and a doc in the low, so they sort by bound. */
typedef uint64_t akin_candidate;

struct akin_kernels {
    /* The sum of weight * tf over a run's entries. */
    int64_t (*dot)(const uint32_t *entries, uint32_t count, const struct akin_lookup *lookup);

    /* Adds, and moves each cursor past, its postings in the window. The caller rules out overflow. */
    void (*add_postings)(const struct akin_window *window, struct akin_cursor *cursors, size_t count,
                         unsigned impact_bits, struct akin_upcoming upcoming);

    /* Adds unit (at most 257) times each doc's sum over the columns. A sum that reaches 255, or a bound that would
     * overflow, gives AKIN_FULL_BOUND. */
    void (*add_columns)(const struct akin_window *window, const struct akin_weighted_column *columns, size_t count,
                        uint16_t unit);

    /* Lists the docs of `open` whose bound is at least `needed`, and zeroes all bounds. Returns their number. */
    size_t (*sweep)(const struct akin_window *window, const uint64_t *open, uint16_t needed, akin_candidate *out);

    /* Clears the bits of `removed`, which may be NULL, and counts those left. */
    uint32_t (*remove_and_count)(uint64_t *set, const uint64_t *removed, size_t words);
};

extern const struct akin_kernels akin_scalar_kernels, akin_avx2_kernels, akin_avx512_kernels;

/* Those of akin_simd(). */
const struct akin_kernels *akin_kernels(void);

/* The rest is shared by the levels, and compiled into each for its own instructions. */
#define AKIN_KERNEL_PART static inline __attribute__((always_inline))

/* The largest posting of a doc in the window. */
AKIN_KERNEL_PART uint32_t akin_last_posting(const struct akin_window *window, unsigned impact_bits) {
    uint64_t last = (((uint64_t)window->first + window->count) << impact_bits) - 1;
    return last > UINT32_MAX ? UINT32_MAX : (uint32_t)last;
}

AKIN_KERNEL_PART int64_t akin_dot_singly(const uint32_t *entries, size_t count, const struct akin_lookup *lookup) {
    int64_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (int64_t)lookup->weights[entries[i] >> AKIN_COUNT_BITS] * lookup->tf[entries[i] & AKIN_HEAVY];
    return sum;
}

/* The vector kernels sieve and decode into a buffer of this many items, which scalar code then works off. They use
 * no gather or scatter: on CPUs with the microcode against Downfall those measured three times slower. */
enum { AKIN_STAGED = 128 };

/* A decoded posting. */
struct akin_step {
    uint16_t doc, add;
};

AKIN_KERNEL_PART void akin_add_steps(uint16_t *restrict bounds, const struct akin_step *restrict steps, size_t count) {
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++)
        bounds[steps[i].doc] += steps[i].add;
}

/* The same for a full buffer, with one cache line of the upcoming columns fetched for every four steps. */
AKIN_KERNEL_PART void akin_add_steps_fetching(const struct akin_window *window, const struct akin_step *restrict steps,
                                              size_t count, struct akin_upcoming *upcoming) {
    size_t done = 0;
    if (upcoming->count) {
        const uint8_t *codes = upcoming->columns->codes + window->first / 4 + upcoming->fetched;
        uint16_t *bounds = window->bounds;
#pragma GCC unroll 4
        for (; done < AKIN_STAGED; done += 4, codes += 64) {
            __builtin_prefetch(codes, 0, 2);
            akin_add_steps(bounds, steps + done, 4);
        }
        upcoming->fetched += AKIN_STAGED / 4 * 64;
        if (upcoming->fetched >= window->count / 4)
            *upcoming = (struct akin_upcoming){upcoming->columns + 1, upcoming->count - 1, 0};
    }
    akin_add_steps(window->bounds, steps + done, count - done);
}

/* Lists the docs of a mask over the 64 that start at `offset` in the window. */
AKIN_KERNEL_PART akin_candidate *akin_list_candidates(const struct akin_window *window, uint32_t offset, uint64_t mask,
                                                      akin_candidate *out) {
    for (; mask; mask &= mask - 1) {
        uint32_t at = offset + (uint32_t)__builtin_ctzll(mask);
        *out++ = (uint64_t)window->bounds[at] << 32 | (window->first + at);
    }
    return out;
}

AKIN_KERNEL_PART uint32_t akin_remove_and_count(uint64_t *set, const uint64_t *removed, size_t words) {
    uint32_t count = 0;
    for (size_t i = 0; removed && i < words; i++)
        set[i] &= ~removed[i];
    for (size_t i = 0; i < words; i++)
        count += (uint32_t)__builtin_popcountll(set[i]);
    return count;
}
