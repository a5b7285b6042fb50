/* Finds a model's centers from a sample of the collection. */
#pragma once

#include "lib/model/model.h"

struct akin_train_plan {
    uint64_t seed;
    uint32_t clusters;     /* K, if the sample has that many records with terms */
    uint64_t sample_limit; /* the sample is the records whose akin_sample_rank is at most this */
};

/* `clusters` is the collection's setting; 0 asks for the default. */
struct akin_train_plan akin_train_plan(uint64_t records, uint32_t clusters, uint64_t seed);

/* A hash of (seed, id), so a sample depends neither on load order nor on the number of shards. */
uint64_t akin_sample_rank(uint64_t seed, struct akin_bytes id);

/* Gives a model that is not yet shared its centers, on all cores. The result does not depend on the order of the
 * sample. Returns false, early, if *stop (which may be NULL) turns true. */
bool akin_train(struct akin_model *model, const struct akin_train_plan *plan, const struct akin_doc *sample,
                size_t count, const _Atomic bool *stop);
