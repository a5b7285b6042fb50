/* Which of a part's docs may be hits, before any is scored. */
#pragma once

#include "lib/index/search.h"

/* The bit sets that akin_select needs room for, each of akin_set_words. */
size_t akin_select_sets(const struct akin_query *query);

/* Leaves in the first set the live docs that pass the filter, are in no full topic and, for the clusters plan, are
 * members of a visited cluster. Returns their number. */
uint32_t akin_select(const struct akin_part *part, const struct akin_query *query, uint64_t *sets);
