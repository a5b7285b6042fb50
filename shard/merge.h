/* When and how a generation's parts are merged.
 *
 * Each write adds a small delta. Deltas merge so that each is several times the size of all later ones, which keeps
 * them few; once they amount to a fair share of the base, everything is packed into a new base and stored. */
#pragma once

#include "shard/generation.h"

/* Merges the newest deltas if that is quick. The writer calls it, with write_lock, so a stream of small writes
 * cannot outrun the background. */
void akin_merge_small(struct akin_shard *shard, struct akin_generation *generation);

/* Makes a repack due for every generation, with a new calibration: after a reshard, the old one is of other records.
 * Needs write_lock. */
void akin_merge_all_afresh(struct akin_shard *shard);

struct akin_merge_round {
    bool hurry;              /* the process is ending: only repack, and without waiting for writes to pause */
    const atomic_bool *stop; /* abandons a merge */
    bool merged;             /* out: something was merged, so more may be due */
    bool repacked;           /* out: a stored base was replaced */
    bool deferred;           /* out: a merge is waiting for writes to pause */
};

/* Does one larger merge, if any is due, while writes go on. For one thread at a time. */
enum akin_code akin_merge_large(struct akin_shard *shard, struct akin_merge_round *round, struct akin_err *err);
