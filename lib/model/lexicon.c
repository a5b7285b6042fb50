#include "lib/model/lexicon.h"

#include <assert.h>

#include "lib/base/mem.h"

/* A search ends by comparing this many keys without a branch. As many of the largest key pad the array. */
enum { WINDOW = 4 };

static uint32_t range_of(const struct akin_lexicon *lexicon, uint64_t key) {
    unsigned field = akin_key_field(key);
    uint64_t top = (uint32_t)(key >> 26);
    return lexicon->ranges[field].first + (uint32_t)(top * lexicon->ranges[field].count >> 32);
}

void akin_lexicon_init(struct akin_lexicon *lexicon, uint64_t *keys, size_t count) {
    assert(count < UINT32_MAX - WINDOW);
    keys = akin_realloc(keys, count + WINDOW + 1, sizeof *keys);
    for (size_t i = 0; i <= WINDOW; i++)
        keys[count + i] = UINT64_MAX;
    *lexicon = (struct akin_lexicon){.count = (uint32_t)count, .keys = keys};

    uint32_t ranges = 0;
    for (uint32_t field = 0, end = 0; field < AKIN_MAX_FIELDS; field++) {
        uint32_t begin = end;
        while (end < count && akin_key_field(keys[end]) == field)
            end++;
        lexicon->ranges[field].first = ranges;
        ranges += lexicon->ranges[field].count = (end - begin) / 2 + 1;
    }
    lexicon->directory = akin_zalloc(ranges + 1, sizeof *lexicon->directory);
    for (size_t i = 0; i < count; i++)
        lexicon->directory[range_of(lexicon, keys[i]) + 1]++;
    for (uint32_t range = 0; range < ranges; range++)
        lexicon->directory[range + 1] += lexicon->directory[range];
}

void akin_lexicon_free(struct akin_lexicon *lexicon) {
    free(lexicon->keys);
    free(lexicon->directory);
    *lexicon = (struct akin_lexicon){0};
}

static uint32_t find_in_range(const struct akin_lexicon *lexicon, uint32_t range, uint64_t key) {
    uint32_t low = lexicon->directory[range], high = lexicon->directory[range + 1];
    while (high - low > WINDOW + 1) {
        uint32_t middle = low + (high - low) / 2;
        if (lexicon->keys[middle] <= key)
            low = middle;
        else
            high = middle;
    }
    const uint64_t *near = lexicon->keys + low;
    low += (uint32_t)((near[0] < key) + (near[1] < key) + (near[2] < key) + (near[3] < key));
    return lexicon->keys[low] == key ? low : lexicon->count;
}

void akin_lexicon_find(const struct akin_lexicon *lexicon, const uint64_t *keys, size_t count, uint32_t *positions) {
    for (size_t i = 0; i < count; i++) {
        positions[i] = range_of(lexicon, keys[i]);
        __builtin_prefetch(&lexicon->directory[positions[i]]);
    }
    for (size_t i = 0; i < count; i++) {
        const uint64_t *near = &lexicon->keys[lexicon->directory[positions[i]]];
        __builtin_prefetch(near);
        __builtin_prefetch(near + WINDOW - 1);
    }
    for (size_t i = 0; i < count; i++)
        positions[i] = find_in_range(lexicon, positions[i], keys[i]);
}
