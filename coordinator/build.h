/* Builds one generation: gathers df from the shards, trains, has every in-sync member index, and switches.
 *
 * Two catalog changes frame it. The first reserves a generation number as `building`; the last makes it the serving
 * one, if it is still reserved. Whatever fails or dies between them, the old generation goes on serving. */
#pragma once

#include "coordinator/state.h"
#include "lib/model/model.h"

/* Needs the build lock. AKIN_ABORTED if another build or a change of the slot map overtook it. */
enum akin_code akin_build(struct akin_coordinator *coordinator, struct akin_call *call, uint64_t collection);

/* Has every in-sync member of the groups from `first` to just before `end` index the task's generation. */
enum akin_code akin_build_index(const struct akin_task *task, const struct akin_model *model, uint32_t first,
                                uint32_t end);

/* Frees the reservation of a build that is not going to finish, so that shards stop writing for it. */
void akin_build_abandon(struct akin_coordinator *coordinator, uint64_t collection, uint64_t generation);
