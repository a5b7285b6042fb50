/* Candidates are the best hits under each field alone, under equal weights, and under a first fit. Relevant records
 * that no search returns are not added: they would seem to rank higher than they do. */
#include "cli/quality/learn.h"

#include <string.h>

#include "lib/base/limits.h"
#include "lib/base/mem.h"
#include "lib/measure/fit.h"

/* An explanation covers only the fields that weigh something, so every field keeps at least this. */
static const double trace = 1e-4;

struct learning {
    struct akin_args *args;
    struct akin_questions questions;
    struct akin_weights fields;
    uint32_t k;
    struct akin_pool *pools;
};

static int compare_candidates(const void *a, const void *b) {
    return strcmp(((const struct akin_candidate *)a)->id, ((const struct akin_candidate *)b)->id);
}

static const float *cosines_of(const struct learning *learning, const Akin__V1__Hit *hit) {
    float *cosines = AKIN_NEW(learning->args->arena, float, learning->fields.count);
    for (size_t i = 0; i < hit->n_explanation; i++)
        for (size_t field = 0; field < learning->fields.count; field++)
            if (strcmp(hit->explanation[i]->field, learning->fields.items[field].field) == 0)
                cosines[field] = (float)hit->explanation[i]->cosine;
    return cosines;
}

static void add_hits(void *context, size_t position, const Akin__V1__SearchResponse *response) {
    const struct learning *learning = context;
    struct akin_pool *pool = &learning->pools[position];
    size_t known = pool->count;
    pool->candidates = akin_realloc(pool->candidates, known + response->n_hits, sizeof *pool->candidates);
    for (size_t i = 0; i < response->n_hits; i++) {
        const Akin__V1__Hit *hit = response->hits[i];
        if (bsearch(&(struct akin_candidate){.id = hit->id}, pool->candidates, known, sizeof *pool->candidates,
                    compare_candidates))
            continue;
        pool->candidates[pool->count++] = (struct akin_candidate){
            .id = akin_arena_strdup(learning->args->arena, hit->id),
            .relevant = akin_question_accepts(&learning->questions.items[position], hit->id),
            .cosines = cosines_of(learning, hit),
        };
    }
    qsort(pool->candidates, pool->count, sizeof *pool->candidates, compare_candidates);
}

static enum akin_code widen_pools(struct learning *learning, struct akin_weights weights, uint32_t depth,
                                  struct akin_err *err) {
    weights.items = akin_arena_copy(learning->args->arena, weights.items, weights.count * sizeof *weights.items);
    for (size_t i = 0; i < weights.count; i++)
        weights.items[i].value = AKIN_MAX(weights.items[i].value, trace);
    struct akin_asking asking = {.label = "Finding candidates",
                                 .weights = weights,
                                 .k = depth,
                                 .mode = AKIN__V1__MODE__MODE_EXACT,
                                 .explain = true,
                                 .take = add_hits,
                                 .context = learning};
    return akin_ask(learning->args, learning->questions, &asking, err);
}

static void fit(struct learning *learning) {
    double values[AKIN_MAX_FIELDS];
    akin_fit_weights(learning->pools, learning->questions.count, learning->fields.count, learning->k, values);
    for (size_t i = 0; i < learning->fields.count; i++)
        learning->fields.items[i].value = values[i];
}

static enum akin_code learn(struct learning *learning, struct akin_err *err) {
    struct akin_arena *arena = learning->args->arena;
    struct akin_weights fields = learning->fields;
    uint32_t deep = 2 * learning->k + 10;
    for (size_t i = 0; i < fields.count; i++)
        AKIN_TRY(widen_pools(learning, akin_weights_leaning(arena, fields, i, 1), learning->k + 5, err));
    AKIN_TRY(widen_pools(learning, akin_weights_leaning(arena, fields, 0, 1 / (double)fields.count), deep, err));
    fit(learning);
    AKIN_TRY(widen_pools(learning, fields, deep, err));
    fit(learning);
    return AKIN_OK;
}

enum akin_code akin_learn_weights(struct akin_args *args, struct akin_questions questions, uint32_t k,
                                  struct akin_weights *weights, struct akin_err *err) {
    struct learning learning = {args, questions, *weights, k, AKIN_NEW(args->arena, struct akin_pool, questions.count)};
    for (size_t i = 0; i < questions.count; i++)
        learning.pools[i].relevant = questions.items[i].relevant.count;
    enum akin_code code = learn(&learning, err);
    for (size_t i = 0; i < questions.count; i++)
        free(learning.pools[i].candidates);
    return code;
}
