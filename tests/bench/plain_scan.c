#include "tests/bench/plain_scan.h"

#include <string.h>

#include "lib/base/mem.h"
#include "lib/index/dictionary.h"
#include "lib/index/pages.h"

enum { STRIDE = 16 };

struct posting {
    uint32_t doc;
    float weight;
};

struct bench_plain {
    const struct bench_corpus *corpus;
    struct akin_dictionary dictionary;
    size_t *starts; /* by term */
    struct posting *postings;
    float *scores; /* by doc, padded to whole strides */
    uint32_t *terms;
    size_t term_capacity;
};

static uint32_t *terms_for(struct bench_plain *plain, size_t count) {
    return plain->terms = akin_grow(plain->terms, &plain->term_capacity, count, sizeof *plain->terms);
}

struct bench_plain *bench_plain_new(const struct bench_corpus *corpus) {
    struct bench_plain *plain = akin_zalloc(1, sizeof *plain);
    plain->corpus = corpus;
    size_t terms = akin_model_terms(corpus->model);
    size_t *starts = plain->starts = memset(akin_pages(terms + 2, sizeof *starts), 0, (terms + 2) * sizeof *starts);
    for (const struct akin_doc *doc = corpus->docs; doc < corpus->docs + corpus->count; doc++) {
        akin_dictionary_add(&plain->dictionary, doc->keys, doc->term_count, terms_for(plain, doc->term_count));
        for (uint32_t i = 0; i < doc->term_count; i++)
            starts[plain->terms[i] + 2]++;
    }
    for (size_t term = 0; term < terms; term++)
        starts[term + 2] += starts[term + 1];
    plain->postings = akin_pages(starts[terms + 1], sizeof *plain->postings);
    for (uint32_t doc = 0; doc < corpus->count; doc++) {
        struct akin_arena arena = {0};
        struct akin_vector vector = akin_model_weigh(corpus->model, &corpus->docs[doc], &arena);
        akin_dictionary_find(&plain->dictionary, vector.keys, vector.count, terms_for(plain, vector.count));
        for (uint32_t i = 0; i < vector.count; i++)
            plain->postings[starts[plain->terms[i] + 1]++] = (struct posting){doc, vector.weights[i]};
        akin_arena_free(&arena);
    }
    plain->scores = akin_pages((size_t)corpus->count + STRIDE, sizeof *plain->scores);
    return plain;
}

void bench_plain_free(struct bench_plain *plain) {
    akin_dictionary_free(&plain->dictionary);
    free(plain->starts);
    free(plain->postings);
    free(plain->scores);
    free(plain->terms);
    free(plain);
}

/* Keeps the hits sorted, and returns the score that the next must pass. */
static float keep(const struct akin_query *query, struct akin_result *result, struct akin_hit hit) {
    if (!query->exclude_count || akin_bytes_compare(query->exclude[0], hit.id) != 0) {
        result->count += result->count < query->k;
        size_t at = result->count - 1;
        for (; at && result->hits[at - 1].score < hit.score; at--)
            result->hits[at] = result->hits[at - 1];
        result->hits[at] = hit;
    }
    return result->count == query->k ? result->hits[query->k - 1].score : 0;
}

static void keep_best(const struct bench_plain *plain, const struct akin_query *query, struct akin_result *result) {
    float threshold = 0;
    for (size_t first = 0; first < plain->corpus->count; first += STRIDE) {
        const float *scores = plain->scores + first;
        int any = 0;
        for (size_t i = 0; i < STRIDE; i++)
            any |= scores[i] > threshold;
        for (size_t i = 0; any && i < STRIDE; i++)
            if (scores[i] > threshold)
                threshold = keep(query, result, (struct akin_hit){scores[i], 0, plain->corpus->docs[first + i].id});
    }
}

void bench_plain_search(void *context, const struct akin_query *query, struct akin_result *result) {
    struct bench_plain *plain = context;
    const struct akin_vector *vector = &query->vector;
    *result = (struct akin_result){.hits = result->hits, .exact = true};
    float *scores = memset(plain->scores, 0, ((size_t)plain->corpus->count + STRIDE) * sizeof *scores);
    akin_dictionary_find(&plain->dictionary, vector->keys, vector->count, terms_for(plain, vector->count));
    for (uint32_t i = 0; i < vector->count; i++) {
        uint32_t term = plain->terms[i];
        if (term == AKIN_NO_TERM)
            continue;
        const struct posting *next = plain->postings + plain->starts[term];
        const struct posting *end = plain->postings + plain->starts[term + 1];
        result->scored += (uint64_t)(end - next);
        float weight = vector->weights[i];
#pragma GCC unroll 4
        for (; next < end; next++)
            scores[next->doc] += weight * next->weight;
    }
    keep_best(plain, query, result);
}
