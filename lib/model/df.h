/* Document frequencies: for each term, the records that hold it. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Start zeroed. Owns its arrays, which come from akin_alloc. */
struct akin_df {
    size_t count;
    uint64_t *keys; /* rising */
    uint32_t *records;
};

/* Adds another table's counts, given as two parallel arrays with rising keys. */
void akin_df_add(struct akin_df *df, const uint64_t *keys, const uint32_t *records, size_t count);

void akin_df_free(struct akin_df *df);
