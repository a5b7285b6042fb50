#include "lib/index/score.h"

#include <float.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/index/pages.h"

enum { DOCS_AHEAD = 4, LINES_AHEAD = 12, LINE_WORDS = 16 };

/* Exact: a float of at least 1 is a multiple of 2^-23, and tf weights stay below 32. */
static int32_t fixed_tf(uint32_t count) {
    return (int32_t)(akin_tf_weight(count) * 0x1p23F);
}

/* The worth of 1 in each field's integer weights: each fits 31 bits, and all add up to at most 2^34 and a little, so
 * the sum of products fits 63. It depends on the whole query and the model, not on the terms that a segment has. */
static void choose_steps(const struct akin_model *model, const struct akin_vector *query, double *steps) {
    double largest_idf = akin_idf(akin_model_records(model), 0);
    for (size_t i = 0; i < query->count;) {
        unsigned field = akin_key_field(query->keys[i]);
        double largest = 0, sum = 0;
        for (; i < query->count && akin_key_field(query->keys[i]) == field; i++) {
            double size = fabsf(query->weights[i]);
            largest = AKIN_MAX(largest, size);
            sum += size;
        }
        steps[field] = AKIN_MAX(largest * 0x1p-30, sum * 0x1p-34) * largest_idf;
    }
}

static void add_match(struct akin_scorer *scorer, uint32_t term, unsigned field, double weight, double step) {
    double idf = scorer->segment->terms[term].idf, steps = fabs(weight) * idf / step;
    int32_t size = AKIN_MAX((int32_t)(steps + 0.5), 1), fixed = weight < 0 ? -size : size;
    akin_lookup_set(&scorer->lookup, term, fixed);
    scorer->matches[scorer->match_count++] = (struct akin_match){term, field, fixed * step / idf};
    scorer->units[field] = step * 0x1p-23;
}

/* The table by term is all zeros but for the last query's matches. */
static void reset(struct akin_scorer *scorer, const struct akin_segment *segment, size_t query_terms) {
    for (size_t i = 0; i < scorer->match_count; i++)
        scorer->lookup.weights[scorer->matches[i].term] = 0;
    if (!scorer->lookup.weights)
        for (uint32_t code = 0; code < AKIN_HEAVY; code++)
            scorer->lookup.tf[code] = fixed_tf(code + 1);
    if (!scorer->lookup.weights || segment->term_count > scorer->lookup_capacity) {
        free(scorer->lookup.weights);
        scorer->lookup_capacity = segment->term_count + segment->term_count / 8;
        scorer->lookup.weights = akin_pages(scorer->lookup_capacity, sizeof(int32_t));
        memset(scorer->lookup.weights, 0, scorer->lookup_capacity * sizeof(int32_t));
    }
    if (!scorer->matches || query_terms > scorer->match_capacity) {
        scorer->matches = akin_grow(scorer->matches, &scorer->match_capacity, query_terms, sizeof *scorer->matches);
        scorer->terms = akin_realloc(scorer->terms, scorer->match_capacity, 2 * sizeof *scorer->terms);
    }
    memset(scorer->lookup.sieves, 0, sizeof scorer->lookup.sieves);
    memset(scorer->units, 0, sizeof scorer->units);
    scorer->match_count = 0;
    scorer->segment = segment;
}

void akin_scorer_bind(struct akin_scorer *scorer, const struct akin_segment *segment, const struct akin_vector *query) {
    reset(scorer, segment, query->count);
    uint32_t *terms = scorer->terms, *found = terms + query->count, count = 0;
    akin_dictionary_find(&segment->rows->dictionary, query->keys, query->count, terms);
    for (uint32_t i = 0; i < query->count; i++) {
        found[count] = i;
        count += (terms[i] != AKIN_NO_TERM) & (query->weights[i] != 0);
    }
    for (uint32_t i = 0; i < count; i++) {
        __builtin_prefetch(&segment->terms[terms[found[i]]]);
        __builtin_prefetch(&scorer->lookup.weights[terms[found[i]]], 1);
    }
    double steps[AKIN_MAX_FIELDS];
    choose_steps(segment->model, query, steps);
    for (uint32_t i = 0; i < count; i++) {
        unsigned field = akin_key_field(query->keys[found[i]]);
        add_match(scorer, terms[found[i]], field, query->weights[found[i]], steps[field]);
    }
}

void akin_scorer_free(struct akin_scorer *scorer) {
    free(scorer->lookup.weights);
    free(scorer->matches);
    free(scorer->terms);
}

static float score_doc(const struct akin_scorer *scorer, const struct akin_kernels *kernels, uint32_t doc) {
    double score = 0;
    AKIN_EACH_RUN (run, scorer->segment->rows, doc) {
        if (scorer->units[run->field] == 0)
            continue;
        int64_t sum = kernels->dot(run->entries, run->count, &scorer->lookup);
        for (uint32_t i = 0; i < run->heavy; i++)
            sum += (int64_t)scorer->lookup.weights[akin_run_term(run, i)] * fixed_tf(akin_run_count(run, i));
        score += (double)sum * run->scale * scorer->units[run->field];
    }
    return score > 0 ? AKIN_MAX((float)score, FLT_TRUE_MIN) : (float)score;
}

static void prefetch_doc(const struct akin_rows *rows, uint32_t doc) {
    uint64_t start = rows->word_starts[doc] / LINE_WORDS * LINE_WORDS;
    uint64_t end = AKIN_MIN(rows->word_starts[doc + 1], start + (uint64_t)LINES_AHEAD * LINE_WORDS);
    for (uint64_t word = start; word < end; word += LINE_WORDS)
        __builtin_prefetch(rows->words + word);
}

void akin_score(const struct akin_scorer *scorer, const uint32_t *docs, size_t count, float *scores) {
    const struct akin_rows *rows = scorer->segment->rows;
    const struct akin_kernels *kernels = akin_kernels();
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(&rows->word_starts[docs[i]]);
    for (size_t i = 0; i < count + DOCS_AHEAD; i++) {
        if (i < count)
            prefetch_doc(rows, docs[i]);
        if (i >= DOCS_AHEAD)
            scores[i - DOCS_AHEAD] = score_doc(scorer, kernels, docs[i - DOCS_AHEAD]);
    }
}
