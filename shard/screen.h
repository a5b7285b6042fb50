/* During a reshard, a shard also stores and indexes records of slots that it does not own: yet, or any more. This
 * keeps them from readers, and keeps writers out of slots that are changing hands. Outside a reshard there are no
 * such records, and none of this costs anything. */
#pragma once

#include "shard/state.h"
#include "shard/view.h"

struct akin_screen *akin_screen_new(void);
void akin_screen_free(struct akin_screen *screen);

/* Tells it whether a reshard is under way. It keeps views in memory only then. */
void akin_screen_set(struct akin_screen *screen, bool resharding);

/* Replaces *view, and the reference to it, with one that has only the docs that the scope's group owns. */
void akin_screen_view(struct akin_screen *screen, const struct akin_catalog *catalog, const Akin__V1__Scope *scope,
                      struct akin_view **view);

/* Counts the collection's records in the slots that the shard owns. */
enum akin_code akin_screen_count(struct akin_shard *shard, const struct akin_catalog *catalog, uint64_t collection,
                                 uint64_t *records, struct akin_err *err);

/* Clients write only to slots that are not frozen, and a reshard only to slots that the shard does not own. */
enum akin_code akin_screen_write(const struct akin_catalog *catalog, const Akin__V1__ShardServiceWriteRequest *request,
                                 struct akin_err *err);
