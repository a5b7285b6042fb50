/* Copies and discards the records of slots, through ordinary replicated writes. The task's catalog must be resharding,
 * and the group that is written to must not own the slots, so no client sees any of it. */
#pragma once

#include "coordinator/slot_plan.h"
#include "coordinator/state.h"

/* Returns once every in-sync member of the group holds the task's catalog, and every write that came before. */
enum akin_code akin_transfer_barrier(const struct akin_task *task, uint32_t group);

/* Makes the receiving group's records in those slots equal the owner's, in every collection. */
enum akin_code akin_transfer_copy(const struct akin_task *task, const struct akin_move *move);

/* Deletes what the group holds in the slots that are not its own. */
enum akin_code akin_transfer_discard(const struct akin_task *task, uint32_t group);
