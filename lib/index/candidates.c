#include "lib/index/candidates.h"

#include <string.h>

#include "lib/base/mem.h"

enum { RANKS = 32 * 8 + 1 };

akin_candidate *akin_candidates_reserve(struct akin_candidates *candidates, size_t more) {
    size_t needed = candidates->count + more;
    if (!candidates->items || needed > candidates->capacity) {
        candidates->items = akin_grow(candidates->items, &candidates->capacity, needed, sizeof(akin_candidate));
        candidates->spare = akin_realloc(candidates->spare, candidates->capacity, sizeof(akin_candidate));
    }
    return candidates->items + candidates->count;
}

void akin_candidates_free(struct akin_candidates *candidates) {
    free(candidates->items);
    free(candidates->spare);
}

static void take_spare(struct akin_candidates *candidates, size_t count) {
    *candidates = (struct akin_candidates){candidates->spare, candidates->items, count, candidates->capacity};
}

/* The top bits of a float are its logarithm. */
static unsigned rank_of(akin_candidate candidate, uint32_t lowest) {
    float excess = (float)(int64_t)((candidate >> 32) - lowest + 1);
    uint32_t bits;
    memcpy(&bits, &excess, sizeof bits);
    return RANKS - 1 - ((bits >> 20) - (127 << 3));
}

void akin_candidates_rank(struct akin_candidates *candidates) {
    const akin_candidate *items = candidates->items;
    size_t count = candidates->count;
    if (count < 2)
        return;
    akin_candidate least = UINT64_MAX;
    for (size_t i = 0; i < count; i++)
        least = AKIN_MIN(least, items[i]);
    uint32_t lowest = (uint32_t)(least >> 32), starts[RANKS + 1] = {0};
    for (size_t i = 0; i < count; i++)
        starts[rank_of(items[i], lowest) + 1]++;
    for (uint32_t rank = 0, total = 0; rank < RANKS; rank++)
        starts[rank] = total += starts[rank];
    for (size_t i = 0; i < count; i++)
        candidates->spare[starts[rank_of(items[i], lowest)]++] = items[i];
    take_spare(candidates, count);
}

/* Into the spare array, without a branch to mispredict. */
static size_t copy_reaching(const struct akin_candidates *candidates, size_t skipped, uint64_t least) {
    const akin_candidate *items = candidates->items;
    akin_candidate *kept = candidates->spare;
    size_t count = 0;
    for (size_t i = skipped, end = candidates->count; i < end; i++) {
        kept[count] = items[i];
        count += items[i] >> 32 >= least;
    }
    return count;
}

void akin_candidates_narrow(struct akin_candidates *candidates, size_t wanted) {
    while (candidates->count > 4 * wanted) {
        uint64_t sum = 0;
        for (size_t i = 0; i < candidates->count; i++)
            sum += candidates->items[i] >> 32;
        size_t count = copy_reaching(candidates, 0, sum / candidates->count + 1);
        if (count < wanted)
            return;
        take_spare(candidates, count);
    }
}

void akin_candidates_keep(struct akin_candidates *candidates, size_t skipped, uint32_t least) {
    take_spare(candidates, copy_reaching(candidates, skipped, least));
}
