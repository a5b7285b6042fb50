/* Docs as points, with their terms numbered from 0: the form that clustering works on. */
#pragma once

#include "lib/model/columns.h"
#include "lib/model/model.h"

struct akin_sample {
    uint32_t count, term_count;
    struct akin_point *points; /* in the order of the docs */
    uint64_t *keys;            /* by term */
    struct akin_arena arena;
};

/* Borrows nothing. Release the result by freeing its arena. */
struct akin_sample akin_sample_new(const struct akin_model *model, const struct akin_doc *docs, uint32_t count);
