/* The shard's background thread, which does the large merges and the sweeps. */
#pragma once

#include "shard/state.h"

enum akin_chore { AKIN_CHORE_MERGE = 1, AKIN_CHORE_SWEEP = 2 };

struct akin_upkeep *akin_upkeep_start(struct akin_shard *shard);

/* Asks it to look whether any of these chores are due. */
void akin_upkeep_wake(struct akin_upkeep *upkeep, unsigned chores);

/* Returns once all that was asked is done or has failed. */
void akin_upkeep_drain(struct akin_upkeep *upkeep);

/* Abandons what it is doing, and frees it. Accepts NULL. */
void akin_upkeep_stop(struct akin_upkeep *upkeep);
