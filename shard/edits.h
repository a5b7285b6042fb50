/* Edits: what a write means for an index. */
#pragma once

#include "akin/v1/shard.pb-c.h"
#include "lib/index/segment.h"
#include "lib/record/schema.h"

struct akin_edit {
    struct akin_doc doc; /* only its id, if deleted */
    bool deleted;
};

struct akin_edits {
    size_t count;
    struct akin_edit *items;
};

/* Analyzes the mutations' records, on all cores if they are many. The edits live in the arena, and borrow the
 * ids of deleted records. */
enum akin_code akin_edits_analyze(const struct akin_schema *schema, Akin__V1__Mutation *const *mutations, size_t count,
                                  struct akin_arena *arena, struct akin_edits *edits, struct akin_err *err);

/* Gives each doc its three clusters under this model. */
void akin_edits_place(struct akin_edits *edits, const struct akin_model *model);

void akin_edits_encode(const struct akin_edits *edits, struct akin_buf *out);

/* Decodes any number of encoded edits, end to end, and keeps the last for each id. Borrows the bytes. *total is
 * their number before that. */
enum akin_code akin_edits_decode(struct akin_bytes bytes, struct akin_arena *arena, struct akin_edits *edits,
                                 uint64_t *total, struct akin_err *err);

/* Adds the docs that are not deleted. */
void akin_edits_to_rows(const struct akin_edits *edits, struct akin_rows *rows);
