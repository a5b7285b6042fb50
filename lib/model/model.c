/* A model's life, and its term weights. */
#include "lib/model/model.h"

#include <assert.h>
#include <math.h>
#include <stdatomic.h>

#include "lib/base/mem.h"
#include "lib/model/internal.h"

enum { MOST_TABULATED_IDFS = 1 << 20, KEYS_AT_ONCE = 128 };

struct akin_model *akin_model_new(uint64_t records, struct akin_df *df) {
    struct akin_model *model = akin_zalloc(1, sizeof *model);
    atomic_init(&model->references, 1);
    model->records = records;
    akin_lexicon_init(&model->terms, df->keys, df->count);
    model->df = akin_realloc(df->records, df->count + 1, sizeof *model->df);
    model->df[df->count] = 0;
    *df = (struct akin_df){0};

    model->idf_count = (uint32_t)AKIN_MIN(records, MOST_TABULATED_IDFS - 1) + 1;
    model->idfs = akin_alloc(model->idf_count, sizeof *model->idfs);
    for (uint32_t i = 0; i < model->idf_count; i++)
        model->idfs[i] = akin_idf(records, i);
    return model;
}

struct akin_model *akin_model_ref(struct akin_model *model) {
    atomic_fetch_add_explicit(&model->references, 1, memory_order_relaxed);
    return model;
}

void akin_model_unref(struct akin_model *model) {
    if (!model || atomic_fetch_sub_explicit(&model->references, 1, memory_order_acq_rel) > 1)
        return;
    akin_lexicon_free(&model->terms);
    free(model->df);
    free(model->idfs);
    akin_lexicon_free(&model->center_terms);
    akin_columns_free(model->columns);
    akin_arena_free(&model->arena);
    free(model);
}

uint64_t akin_model_records(const struct akin_model *model) {
    return model->records;
}

size_t akin_model_terms(const struct akin_model *model) {
    return model->terms.count;
}

uint32_t akin_model_clusters(const struct akin_model *model) {
    return model->clusters;
}

uint32_t akin_model_df(const struct akin_model *model, uint64_t key) {
    uint32_t position;
    akin_lexicon_find(&model->terms, &key, 1, &position);
    return model->df[position];
}

void akin_model_idfs(const struct akin_model *model, const uint64_t *keys, size_t count, float *idfs) {
    for (size_t done = 0; done < count; done += KEYS_AT_ONCE) {
        size_t batch = AKIN_MIN(count - done, KEYS_AT_ONCE);
        uint32_t found[KEYS_AT_ONCE];
        akin_lexicon_find(&model->terms, keys + done, batch, found);
        for (size_t i = 0; i < batch; i++)
            found[i] = model->df[found[i]];
        for (size_t i = 0; i < batch; i++)
            idfs[done + i] = found[i] < model->idf_count ? model->idfs[found[i]] : akin_idf(model->records, found[i]);
    }
}

/* In the order of the doc's terms. The caller frees the result. */
static float *unit_weights(const struct akin_model *model, const struct akin_doc *doc) {
    float *weights = akin_alloc(doc->term_count, sizeof *weights);
    akin_model_idfs(model, doc->keys, doc->term_count, weights);
    for (uint32_t i = 0; i < doc->term_count; i++)
        weights[i] *= akin_tf_weight(doc->counts[i]);
    akin_normalize_fields(doc->keys, weights, doc->term_count);
    return weights;
}

struct akin_vector akin_model_weigh(const struct akin_model *model, const struct akin_doc *doc,
                                    struct akin_arena *arena) {
    float *weights = unit_weights(model, doc);
    struct akin_vector vector = akin_vector_sorted(doc->keys, weights, doc->term_count, arena);
    free(weights);
    return vector;
}

/* Terms lighter than this are left out of an outline. They are the frequent ones: most of the work of finding a
 * nearest center, and little of the answer. Leaving them out halves that work at the same recall. The bound is
 * below the field's root mean square, and has a ceiling so that short fields keep their common words. */
static float lightest_kept(uint32_t field_terms) {
    return AKIN_MIN(0.75F / sqrtf((float)field_terms), 0.1F);
}

struct akin_outline akin_model_outline(const struct akin_model *model, const struct akin_doc *doc) {
    float *weights = unit_weights(model, doc);
    struct akin_outline outline = {.keys = akin_alloc(doc->term_count, sizeof *outline.keys)};
    unsigned fields = 0;
    for (uint32_t begin = 0, end; begin < doc->term_count; begin = end, fields++) {
        end = (uint32_t)akin_field_end(doc->keys, begin, doc->term_count);
        float lightest = lightest_kept(end - begin);
        for (uint32_t i = begin; i < end; i++) {
            float weight = weights[i];
            outline.keys[outline.count] = doc->keys[i];
            weights[outline.count] = weight;
            outline.count += weight >= lightest;
        }
    }
    outline.weights = akin_alloc(outline.count, sizeof *outline.weights);
    akin_point_round(weights, outline.count, sqrt(AKIN_MAX(fields, 1)), outline.weights);
    free(weights);
    return outline;
}

const struct akin_topic *akin_model_topic(const struct akin_model *model, uint32_t cluster) {
    assert(cluster < model->clusters);
    return &model->topics[cluster];
}

void akin_model_set_words(struct akin_model *model, uint32_t cluster, const char *words) {
    assert(cluster < model->clusters);
    model->topics[cluster].words = akin_arena_strdup(&model->arena, words);
}
