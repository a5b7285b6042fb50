/* Docs gathered compactly, on their way into a segment. One writer; many readers once it has finished. */
#pragma once

#include "lib/model/df.h"
#include "lib/vector/doc.h"

struct akin_rows;

struct akin_rows *akin_rows_new(void);
void akin_rows_free(struct akin_rows *rows); /* accepts NULL */

/* Copies the doc. No two rows may have the same id. */
void akin_rows_add(struct akin_rows *rows, const struct akin_doc *doc);

uint32_t akin_rows_count(const struct akin_rows *rows);
struct akin_bytes akin_rows_id(const struct akin_rows *rows, uint32_t row);

/* *doc points into the arena and into the rows. */
void akin_rows_doc(const struct akin_rows *rows, uint32_t row, struct akin_arena *arena, struct akin_doc *doc);

/* Fills a zeroed table with the rows' document frequencies. */
void akin_rows_df(const struct akin_rows *rows, struct akin_df *df);
