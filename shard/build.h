/* A shard's part in building a generation. It indexes a snapshot while writes go on, noting the ids that they
 * touch, and then catches up on those. Nothing of a build counts until its header is written, last of all. */
#pragma once

#include "shard/state.h"

/* These two need write_lock. */

/* Tells the collection's builds of a committed write. */
void akin_builds_note(struct akin_shard *shard, const struct akin_changes *changes);

/* Gives up the builds that the catalog retires; all, if it is NULL. */
void akin_builds_retire(struct akin_shard *shard, const struct akin_catalog *catalog);

/* NULL if the shard is not building that generation. */
Akin__V1__RebuildProgress *akin_build_progress(struct akin_shard *shard, uint64_t collection, uint64_t generation,
                                               struct akin_arena *arena);
