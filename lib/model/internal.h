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

/* Rounds the weights of a record, whose fields each have length 1, to a point's. */
void akin_record_round(const uint64_t *keys, const float *weights, size_t count, int16_t *rounded);

/* The weights of the doc as a point, in the order of its terms. */
void akin_model_point_weights(const struct akin_model *model, const struct akin_doc *doc, int16_t *rounded);
