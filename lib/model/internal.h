/* The inside of a model, for the files of this folder. */
#pragma once

#include "lib/model/columns.h"
#include "lib/model/lexicon.h"
#include "lib/model/model.h"

struct akin_model {
    _Atomic uint32_t references;
    uint64_t records;
    struct akin_lexicon terms;
    uint32_t *df; /* by position in `terms`, then a 0 for absent terms */
    float *idfs;  /* by df, below idf_count */
    uint32_t idf_count;

    uint32_t clusters; /* K; while it is 0, all of the following are empty */
    struct akin_lexicon center_terms;
    struct akin_point *centers; /* by clustering * K + cluster; terms are rising positions in center_terms */
    struct akin_columns *columns;
    struct akin_topic *topics;
    struct akin_arena arena; /* of centers and topics */
};

/* A doc as clustering sees it: the keys and weights of a point. */
struct akin_outline {
    uint32_t count;
    uint64_t *keys; /* in the order of the doc's terms */
    int16_t *weights;
};

/* Leaves out each field's lightest terms, but never all. The caller frees both arrays. */
struct akin_outline akin_model_outline(const struct akin_model *model, const struct akin_doc *doc);
