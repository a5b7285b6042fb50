#include "lib/vector/vector.h"

#include <math.h>

#include "lib/base/mem.h"

float akin_vector_get(const struct akin_vector *vector, uint64_t key) {
    size_t low = 0, high = vector->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (vector->keys[middle] < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low < vector->count && vector->keys[low] == key ? vector->weights[low] : 0;
}

struct term {
    uint64_t key;
    double weight;
};

/* Terms with rising keys, at the end of an array that has room before them for all that will be added. */
struct sum {
    struct term *begin, *end;
};

/* Merges in place. The writing starts part->count terms ahead of the reading, and so never overtakes it. */
static void add_part(struct sum *sum, const struct akin_vector *part, double factor) {
    const struct term *from = sum->begin;
    struct term *to = sum->begin -= part->count;
    for (uint32_t i = 0; i < part->count; i++) {
        struct term term = {part->keys[i], factor * part->weights[i]};
        while (from < sum->end && from->key < term.key)
            *to++ = *from++;
        if (from < sum->end && from->key == term.key)
            term.weight += from++->weight;
        *to++ = term;
    }
    while (from < sum->end)
        *to++ = *from++;
    sum->end = to;
}

static size_t count_terms(const struct akin_vector *parts, size_t count) {
    size_t terms = 0;
    for (size_t i = 0; i < count; i++)
        terms += parts[i].count;
    return terms;
}

/* Appends one field's terms, scaled to the given length. */
static void add_field(struct akin_vector *query, struct sum field, double length) {
    double squares = 0;
    for (const struct term *term = field.begin; term < field.end; term++)
        squares += term->weight * term->weight;
    if (squares == 0)
        return;
    double scale = length / sqrt(squares);
    for (const struct term *term = field.begin; term < field.end; term++) {
        float weight = (float)(term->weight * scale);
        query->keys[query->count] = term->key;
        query->weights[query->count] = weight;
        query->count += weight != 0;
    }
}

struct akin_vector akin_vector_query(const struct akin_vector *positive, size_t positive_count,
                                     const struct akin_vector *negative, size_t negative_count,
                                     const double weights[AKIN_MAX_FIELDS], struct akin_arena *arena) {
    size_t room = count_terms(positive, positive_count) + count_terms(negative, negative_count);
    struct term *terms = akin_alloc(room, sizeof *terms);
    struct sum sum = {terms + room, terms + room};
    for (size_t i = 0; i < positive_count; i++)
        add_part(&sum, &positive[i], 1);
    uint64_t liked_fields = 0;
    for (const struct term *term = sum.begin; term < sum.end; term++)
        liked_fields |= UINT64_C(1) << akin_key_field(term->key);
    for (size_t i = 0; i < negative_count; i++)
        add_part(&sum, &negative[i], -0.5 / (double)negative_count);

    size_t count = (size_t)(sum.end - sum.begin);
    struct akin_vector query = {0, akin_arena_alloc(arena, count, sizeof *query.keys),
                                akin_arena_alloc(arena, count, sizeof *query.weights)};
    for (struct sum run = {sum.begin, sum.begin}; run.begin < sum.end; run.begin = run.end) {
        unsigned field = akin_key_field(run.begin->key);
        while (run.end < sum.end && akin_key_field(run.end->key) == field)
            run.end++;
        if (liked_fields >> field & 1 && weights[field] > 0)
            add_field(&query, run, weights[field]);
    }
    free(terms);
    return query;
}
