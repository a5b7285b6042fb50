/* The centers nearest to a record or a query. */
#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/model/internal.h"

#define PLACEMENT_SEED UINT64_C(0x706c616365)

/* Each center's dot product with the outline. The caller frees the result. */
static int32_t *score_centers(const struct akin_model *model, struct akin_outline outline) {
    struct akin_point point = {outline.count, akin_alloc(outline.count, sizeof *point.terms), outline.weights};
    akin_lexicon_find(&model->center_terms, outline.keys, point.count, point.terms);
    int32_t *scores = akin_columns_scores(model->columns);
    akin_columns_score(model->columns, &point, scores);
    free(point.terms);
    return scores;
}

void akin_model_place(const struct akin_model *model, struct akin_doc *doc) {
    if (model->clusters == 0) {
        for (unsigned clustering = 0; clustering < AKIN_CLUSTERINGS; clustering++)
            doc->clusters[clustering] = AKIN_NO_CLUSTER;
        return;
    }
    struct akin_outline outline = akin_model_outline(model, doc);
    int32_t *scores = score_centers(model, outline);
    for (unsigned clustering = 0; clustering < AKIN_CLUSTERINGS; clustering++) {
        const int32_t *own = scores + (size_t)clustering * model->clusters;
        uint64_t cluster = akin_best_score(own, model->clusters);
        if (own[cluster] == 0)
            cluster = akin_hash(doc->id.data, doc->id.len, PLACEMENT_SEED + clustering) % model->clusters;
        doc->clusters[clustering] = (uint16_t)cluster;
    }
    free(scores);
    free(outline.keys);
    free(outline.weights);
}

static int32_t *score_query(const struct akin_model *model, const struct akin_vector *query) {
    int16_t *weights = akin_alloc(query->count, sizeof *weights);
    akin_point_scale(query->weights, query->count, weights);
    int32_t *scores = score_centers(model, (struct akin_outline){query->count, query->keys, weights});
    free(weights);
    return scores;
}

uint32_t akin_model_nearest(const struct akin_model *model, const struct akin_vector *query, uint32_t visit,
                            uint32_t *clusters) {
    visit = AKIN_MIN(visit, AKIN_CLUSTERINGS * model->clusters);
    if (visit == 0)
        return 0;
    int32_t *scores = score_query(model, query);
    uint32_t *best = akin_alloc(visit / AKIN_CLUSTERINGS + 1, sizeof *best);
    for (uint32_t clustering = 0; clustering < AKIN_CLUSTERINGS; clustering++) {
        uint32_t first = clustering * model->clusters;
        uint32_t share = (visit + AKIN_CLUSTERINGS - 1 - clustering) / AKIN_CLUSTERINGS;
        akin_best_scores(scores + first, model->clusters, share, best);
        for (uint32_t rank = 0; rank < share; rank++)
            clusters[rank * AKIN_CLUSTERINGS + clustering] = first + best[rank];
    }
    free(best);
    free(scores);
    return visit;
}
