/* Each vector kernel of the index against the scalar one, on lengths that end anywhere in a vector. */
#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/index/kernels.h"
#include "tests/unit/unit.h"

enum { DOCS = 3 * AKIN_TILE, TERMS = 3 * AKIN_HOT_TERMS, LISTS = 40 };

static uint64_t seed = 1;

static uint32_t below(uint64_t limit) {
    return (uint32_t)(akin_random(&seed) % limit);
}

/* The kernels of the level that a test was given, or none if this CPU lacks it. */
static const struct akin_kernels *level_of(void **state) {
    enum akin_simd level = *(const enum akin_simd *)*state;
    if (level > akin_simd_supported())
        skip();
    akin_simd_use(level);
    assert_ptr_not_equal(akin_kernels(), &akin_scalar_kernels);
    return akin_kernels();
}

static void dot(void **state) {
    const struct akin_kernels *kernels = level_of(state);
    static int32_t weights[TERMS];
    struct akin_lookup lookup = {.weights = memset(weights, 0, sizeof weights)};
    for (uint32_t code = 0; code < AKIN_HEAVY; code++)
        lookup.tf[code] = (int32_t)below(1 << 24);
    for (int i = 0; i < 700; i++)
        akin_lookup_set(&lookup, below(TERMS), (int32_t)below(1 << 28) - (1 << 27));
    for (uint32_t count = 0; count < 3 * AKIN_STAGED; count += count < 70 ? 1 : 73) {
        uint32_t *entries = akin_alloc(count, sizeof *entries);
        for (uint32_t i = 0; i < count; i++)
            entries[i] = below(TERMS << AKIN_COUNT_BITS);
        assert_int_equal(kernels->dot(entries, count, &lookup), akin_scalar_kernels.dot(entries, count, &lookup));
        free(entries);
    }
}

/* The docs are the last that the postings' bits can name. */
static void check_postings(const struct akin_kernels *kernels, unsigned bits) {
    uint32_t first = (uint32_t)((UINT64_C(1) << (32 - bits)) - DOCS), *lists[LISTS];
    struct akin_cursor ours[LISTS], theirs[LISTS];
    for (size_t list = 0; list < LISTS; list++) {
        uint32_t *postings = akin_alloc(DOCS, sizeof *postings), count = 0, one_in = 1u << list % 13;
        for (uint32_t doc = 0; doc < DOCS; doc++)
            if (!below(one_in))
                postings[count++] = (first + doc) << bits | below(1u << bits);
        lists[list] = akin_realloc(postings, count, sizeof *postings);
        ours[list] = theirs[list] = (struct akin_cursor){lists[list], lists[list] + count, below(list ? 500 : 40000)};
    }
    /* They are only prefetched, and run out within each window. */
    static const uint8_t codes[1];
    const struct akin_weighted_column columns[] = {{codes, {0}}, {codes, {0}}};
    struct akin_upcoming upcoming = {columns, AKIN_COUNT(columns), 0};
    for (uint32_t at = 0; at < DOCS; at += AKIN_TILE) {
        uint16_t bounds[2][AKIN_TILE] = {{0}};
        kernels->add_postings(&(struct akin_window){bounds[0], first + at, AKIN_TILE}, ours, LISTS, bits, upcoming);
        akin_scalar_kernels.add_postings(&(struct akin_window){bounds[1], first + at, AKIN_TILE}, theirs, LISTS, bits,
                                         upcoming);
        assert_memory_equal(bounds[0], bounds[1], sizeof bounds[0]);
        for (size_t list = 0; list < LISTS; list++)
            assert_ptr_equal(ours[list].next, theirs[list].next);
    }
    for (size_t list = 0; list < LISTS; list++) {
        assert_ptr_equal(ours[list].next, ours[list].end);
        free(lists[list]);
    }
}

static void add_postings(void **state) {
    for (unsigned bits = 1; bits <= 15; bits += 2)
        check_postings(level_of(state), bits);
}

static void fill_bounds(uint16_t bounds[2][DOCS]) {
    for (size_t i = 0; i < DOCS; i++)
        bounds[0][i] = bounds[1][i] = (uint16_t)(below(1 << 16) >> below(16));
}

static void add_columns(void **state) {
    const struct akin_kernels *kernels = level_of(state);
    static uint8_t codes[LISTS][(AKIN_TILE + DOCS) / 4];
    struct akin_weighted_column columns[LISTS];
    for (size_t count = 1; count <= LISTS; count++) {
        for (size_t i = 0; i < sizeof *codes; i++)
            codes[count - 1][i] = (uint8_t)below(256);
        columns[count - 1].codes = codes[count - 1];
        for (size_t code = 0; code < 4; code++)
            columns[count - 1].adds[code] = (uint8_t)below(20);
        uint16_t bounds[2][DOCS], unit = (uint16_t)(count % 2 ? 257 : 1 + below(256));
        fill_bounds(bounds);
        kernels->add_columns(&(struct akin_window){bounds[0], AKIN_TILE, DOCS}, columns, count, unit);
        akin_scalar_kernels.add_columns(&(struct akin_window){bounds[1], AKIN_TILE, DOCS}, columns, count, unit);
        assert_memory_equal(bounds[0], bounds[1], sizeof bounds[0]);
    }
}

static void sweep(void **state) {
    const struct akin_kernels *kernels = level_of(state);
    static akin_candidate found[2][DOCS];
    uint64_t open[(AKIN_TILE + DOCS) / 64];
    for (uint32_t needed = 1; needed <= AKIN_FULL_BOUND; needed = 2 * needed + 1) {
        for (size_t i = 0; i < AKIN_COUNT(open); i++)
            open[i] = akin_random(&seed);
        uint16_t bounds[2][DOCS], zeros[DOCS] = {0};
        fill_bounds(bounds);
        struct akin_window ours = {bounds[0], AKIN_TILE, DOCS}, theirs = {bounds[1], AKIN_TILE, DOCS};
        size_t count = kernels->sweep(&ours, open, (uint16_t)needed, found[0]);
        assert_int_equal(count, akin_scalar_kernels.sweep(&theirs, open, (uint16_t)needed, found[1]));
        assert_memory_equal(found[0], found[1], count * sizeof(akin_candidate));
        assert_memory_equal(bounds[0], zeros, sizeof zeros);
    }
}

static void remove_and_count(void **state) {
    uint64_t set[] = {0xff, UINT64_MAX, 1}, removed[] = {0x0f, 1, 2};
    assert_int_equal(level_of(state)->remove_and_count(set, removed, 3), 4 + 63 + 1);
    assert_int_equal(level_of(state)->remove_and_count(set, NULL, 1), 4);
}

#define AT_EACH_LEVEL(test)                        \
    {#test "_avx2", test, NULL, NULL, &avx2}, {    \
#test "_avx512", test, NULL, NULL, &avx512 \
    }

int main(void) {
    static enum akin_simd avx2 = AKIN_AVX2, avx512 = AKIN_AVX512;
    const struct CMUnitTest tests[] = {AT_EACH_LEVEL(dot), AT_EACH_LEVEL(add_postings), AT_EACH_LEVEL(add_columns),
                                       AT_EACH_LEVEL(sweep), AT_EACH_LEVEL(remove_and_count)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
