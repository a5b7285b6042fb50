/* Orders a record's terms. Keys are hashes, so dealing them into buckets by their top bits nearly sorts them. */
#include <string.h>

#include "lib/base/mem.h"
#include "lib/vector/vector.h"

/* A longer field, or keys that crowd into a bucket, go to qsort: the insertion pass would take quadratic time. */
enum { MOST_BUCKETS = 2048, FULLEST_BUCKET = 32 };

struct term {
    uint64_t key;
    float weight;
};

static int compare_terms(const void *a, const void *b) {
    return AKIN_ORDER(((const struct term *)a)->key, ((const struct term *)b)->key);
}

static void sort_by_comparison(const uint64_t *keys, const float *weights, struct akin_vector out) {
    struct term *terms = akin_alloc(out.count, sizeof *terms);
    for (size_t i = 0; i < out.count; i++)
        terms[i] = (struct term){keys[i], weights[i]};
    qsort(terms, out.count, sizeof *terms, compare_terms);
    for (size_t i = 0; i < out.count; i++) {
        out.keys[i] = terms[i].key;
        out.weights[i] = terms[i].weight;
    }
    free(terms);
}

static size_t bucket_of(uint64_t key, size_t buckets) {
    return (uint32_t)(key >> 26) * buckets >> 32;
}

static bool deal(const uint64_t *keys, const float *weights, struct akin_vector out) {
    if (out.count > MOST_BUCKETS)
        return false;
    size_t buckets = AKIN_MIN(3 * (size_t)out.count, MOST_BUCKETS);
    uint16_t next[MOST_BUCKETS];
    memset(next, 0, buckets * sizeof *next);
    for (size_t i = 0; i < out.count; i++)
        if (++next[bucket_of(keys[i], buckets)] > FULLEST_BUCKET)
            return false;
    for (size_t bucket = 0, start = 0; bucket < buckets; bucket++) {
        size_t size = next[bucket];
        next[bucket] = (uint16_t)start;
        start += size;
    }
    for (size_t i = 0; i < out.count; i++) {
        size_t to = next[bucket_of(keys[i], buckets)]++;
        out.keys[to] = keys[i];
        out.weights[to] = weights[i];
    }
    return true;
}

static void sort_by_insertion(struct akin_vector out) {
    for (size_t i = 1; i < out.count; i++) {
        struct term term = {out.keys[i], out.weights[i]};
        size_t to = i;
        for (; to && out.keys[to - 1] > term.key; to--) {
            out.keys[to] = out.keys[to - 1];
            out.weights[to] = out.weights[to - 1];
        }
        out.keys[to] = term.key;
        out.weights[to] = term.weight;
    }
}

struct akin_vector akin_vector_sorted(const uint64_t *keys, const float *weights, uint32_t count,
                                      struct akin_arena *arena) {
    struct akin_vector out = {count, akin_arena_alloc(arena, count, sizeof *out.keys),
                              akin_arena_alloc(arena, count, sizeof *out.weights)};
    for (uint32_t begin = 0, end; begin < count; begin = end) {
        end = (uint32_t)akin_field_end(keys, begin, count);
        struct akin_vector field = {end - begin, out.keys + begin, out.weights + begin};
        if (deal(keys + begin, weights + begin, field))
            sort_by_insertion(field);
        else
            sort_by_comparison(keys + begin, weights + begin, field);
    }
    return out;
}
