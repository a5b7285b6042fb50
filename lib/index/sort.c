#include "lib/index/sort.h"

#include <string.h>

#include "lib/base/mem.h"

enum { FEW = 48, BUCKETS = 256 };

static void insertion_sort(struct akin_keyed *items, size_t count) {
    for (size_t i = 1; i < count; i++) {
        struct akin_keyed item = items[i];
        size_t at = i;
        for (; at && items[at - 1].key > item.key; at--)
            items[at] = items[at - 1];
        items[at] = item;
    }
}

/* Splits on the highest eight bits that differ, so it recurses at most eight deep. */
static void radix_sort(struct akin_keyed *items, struct akin_keyed *spare, size_t count) {
    if (count <= FEW) {
        insertion_sort(items, count);
        return;
    }
    uint64_t differing = 0;
    for (size_t i = 0; i < count; i++)
        differing |= items[i].key ^ items[0].key;
    if (!differing)
        return;
    int shift = AKIN_MAX(56 - __builtin_clzll(differing), 0);
    size_t ends[BUCKETS + 1] = {0};
    for (size_t i = 0; i < count; i++)
        ends[(items[i].key >> shift) % BUCKETS + 1]++;
    for (size_t bucket = 0; bucket < BUCKETS; bucket++)
        ends[bucket + 1] += ends[bucket];
    for (size_t i = 0; i < count; i++)
        spare[ends[(items[i].key >> shift) % BUCKETS]++] = items[i];
    memcpy(items, spare, count * sizeof *items);
    for (size_t bucket = 0, begin = 0; bucket < BUCKETS; begin = ends[bucket++])
        radix_sort(items + begin, spare, ends[bucket] - begin);
}

void akin_sort_keyed(struct akin_keyed *items, size_t count) {
    struct akin_keyed *spare = count > FEW ? akin_alloc(count, sizeof *spare) : NULL;
    radix_sort(items, spare, count);
    free(spare);
}
