#include "lib/model/sample.h"

#include "lib/base/mem.h"
#include "lib/model/internal.h"

/* Numbers keys in order of appearance, which puts the frequent terms close together. */
struct numbering {
    struct slot {
        uint64_t key;
        uint32_t number; /* from 1; 0 in an empty slot */
    } * slots;
    unsigned bits;
    uint32_t count;
};

static size_t home_of(const struct numbering *numbering, uint64_t key) {
    return key * UINT64_C(0x9e3779b97f4a7c15) >> (64 - numbering->bits);
}

static struct slot *slot_of(const struct numbering *numbering, uint64_t key) {
    size_t at = home_of(numbering, key), mask = ((size_t)1 << numbering->bits) - 1;
    while (numbering->slots[at].number && numbering->slots[at].key != key)
        at = (at + 1) & mask;
    return &numbering->slots[at];
}

static void make_room(struct numbering *numbering, size_t more) {
    if (numbering->slots && 2 * (numbering->count + more) <= (size_t)1 << numbering->bits)
        return;
    struct numbering old = *numbering;
    numbering->bits = 10;
    while (2 * (numbering->count + more) > (size_t)1 << numbering->bits)
        numbering->bits++;
    numbering->slots = akin_zalloc((size_t)1 << numbering->bits, sizeof *numbering->slots);
    for (size_t i = 0; old.slots && i < (size_t)1 << old.bits; i++)
        if (old.slots[i].number)
            *slot_of(numbering, old.slots[i].key) = old.slots[i];
    free(old.slots);
}

static void number_terms(struct numbering *numbering, const uint64_t *keys, uint32_t count, uint32_t *terms) {
    make_room(numbering, count);
    for (uint32_t i = 0; i < count; i++)
        __builtin_prefetch(&numbering->slots[home_of(numbering, keys[i])]);
    for (uint32_t i = 0; i < count; i++) {
        struct slot *slot = slot_of(numbering, keys[i]);
        if (!slot->number)
            *slot = (struct slot){keys[i], ++numbering->count};
        terms[i] = slot->number - 1;
    }
}

struct akin_sample akin_sample_new(const struct akin_model *model, const struct akin_doc *docs, uint32_t count) {
    struct akin_sample sample = {.count = count};
    sample.points = AKIN_NEW(&sample.arena, struct akin_point, count);
    struct numbering numbering = {0};
    for (uint32_t i = 0; i < count; i++) {
        struct akin_outline outline = akin_model_outline(model, &docs[i]);
        struct akin_point *point = &sample.points[i];
        point->count = outline.count;
        point->terms = akin_arena_alloc(&sample.arena, point->count, sizeof *point->terms);
        point->weights = akin_arena_copy(&sample.arena, outline.weights, point->count * sizeof *point->weights);
        number_terms(&numbering, outline.keys, outline.count, point->terms);
        free(outline.keys);
        free(outline.weights);
    }
    sample.term_count = numbering.count;
    sample.keys = akin_arena_alloc(&sample.arena, numbering.count, sizeof *sample.keys);
    for (size_t i = 0; numbering.slots && i < (size_t)1 << numbering.bits; i++)
        if (numbering.slots[i].number)
            sample.keys[numbering.slots[i].number - 1] = numbering.slots[i].key;
    free(numbering.slots);
    return sample;
}
