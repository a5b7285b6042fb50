/* The thread that runs rebuilds, one at a time: those asked for, and those that drift makes due. */
#pragma once

#include "coordinator/state.h"

struct akin_builder *akin_builder_new(struct akin_coordinator *coordinator);

/* Makes it look for drift and for abandoned builds from now on. */
void akin_builder_watch(struct akin_builder *builder);

/* Tells it that drift may have grown. */
void akin_builder_note_write(struct akin_builder *builder);

/* Whether a rebuild of the collection is waiting or running here. *error is why the last one failed, or "". */
bool akin_builder_report(struct akin_builder *builder, uint64_t collection, struct akin_arena *arena, char **error);

/* Abandons a running rebuild. Accepts NULL. */
void akin_builder_free(struct akin_builder *builder);
