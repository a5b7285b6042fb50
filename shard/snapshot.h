/* Analyzes all of a collection's records as they stood at one moment. */
#pragma once

#include <stdatomic.h>

#include "lib/index/rows.h"
#include "lib/record/schema.h"
#include "lib/rpc/service.h"
#include "lib/store/store.h"

/* The moment is this call's, which is quick. */
struct akin_cursor *akin_snapshot_take(struct akin_store *store, uint64_t collection);

/* Runs on all cores, and closes the cursor. Rows come in key order. *progress, if given, counts them meanwhile. */
enum akin_code akin_snapshot_analyze(struct akin_cursor *cursor, const struct akin_schema *schema,
                                     const struct akin_call *call, _Atomic uint64_t *progress, struct akin_rows **rows);
