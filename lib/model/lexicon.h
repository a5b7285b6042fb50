/* A fixed set of term keys that tells each one's position. Ten bytes a term. */
#pragma once

#include "lib/vector/doc.h"

/* Keys are hashes, so within a field their top bits say roughly where they stand. A directory gives the first
 * position for each range of those bits, and a range holds two keys on average. */
struct akin_lexicon {
    uint32_t count;
    uint64_t *keys; /* rising */
    uint32_t *directory;
    struct {
        uint32_t first, count;
    } ranges[AKIN_MAX_FIELDS];
};

/* Takes `keys`, which rise and come from akin_alloc; NULL will do if there are none. */
void akin_lexicon_init(struct akin_lexicon *lexicon, uint64_t *keys, size_t count);
void akin_lexicon_free(struct akin_lexicon *lexicon); /* accepts a zeroed one */

/* The position of each key; lexicon->count for one that is absent. Takes many, so that their cache misses overlap. */
void akin_lexicon_find(const struct akin_lexicon *lexicon, const uint64_t *keys, size_t count, uint32_t *positions);
