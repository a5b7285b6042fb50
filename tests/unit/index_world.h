/* A seeded collection for the index's tests, and a brute-force search of it that shares no code with the index. */
#pragma once

#include "lib/index/search.h"

/* Text fields come first; the two last positions hold a number, and any count of tags. */
enum { WORLD_NUMBER = AKIN_MAX_FIELDS - 2, WORLD_TAG = AKIN_MAX_FIELDS - 1, WORLD_MOST_PARTS = 4 };

struct world_opts {
    uint64_t seed;
    uint32_t docs, fields;
    uint32_t terms;    /* in the longest field of a doc, at most */
    uint32_t clusters; /* 0 for a model that was never built */
    uint32_t copies;   /* one doc in this many repeats the first one's terms; 0 for none */
};

struct world {
    struct world_opts opts;
    uint64_t random;
    struct akin_arena arena;
    struct akin_doc *docs; /* placed */
    struct akin_vector *vectors;
    bool *dead;
    struct akin_model *model;
    struct akin_part parts[WORLD_MOST_PARTS];
    size_t part_count;
};

struct world *world_new(struct world_opts opts);
void world_free(struct world *world);
uint32_t world_below(struct world *world, uint32_t limit);

/* Replaces the parts with this many, each a quarter of the size of the one before. One doc in `one_dead_in` (0 for
 * none) is dead. */
void world_split(struct world *world, size_t parts, uint32_t one_dead_in, bool calibrate);

/* Like `likes` docs and unlike `unlikes`, with random weights. */
struct akin_vector world_query(struct world *world, uint32_t likes, uint32_t unlikes);
/* A random filter on the number, the tags, the id and the topic. */
const struct akin_filter *world_filter(struct world *world);

/* The hits are in the world's arena. */
struct akin_result world_search(struct world *world, const struct akin_query *query);

/* Fails the test unless the result is the query's true answer, to within the rounding of floats. */
void world_check(struct world *world, const struct akin_query *query, const struct akin_result *result);
/* Fails the test unless the two are the same, bit for bit. */
void world_check_same(const struct akin_result *a, const struct akin_result *b);
