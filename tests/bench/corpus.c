#include "tests/bench/corpus.h"

#include <err.h>
#include <jansson.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/model/train.h"
#include "lib/record/record.h"

const double BENCH_WEIGHTS[BENCH_WEIGHT_SETS][AKIN_MAX_FIELDS] = {
    {.33, .33, .34}, {.4, .4, .2}, {.2, .4, .4}, {.4, .2, .4}, {.2, .6, .2}, {.6, .2, .2}, {.2, .2, .6},
};

/* NULL for an absent member. */
static Akin__V1__Value *value_of(const json_t *json, struct akin_arena *arena) {
    Akin__V1__Value *value = AKIN_NEW(arena, Akin__V1__Value, 1);
    akin__v1__value__init(value);
    if (json_is_number(json)) {
        value->kind_case = AKIN__V1__VALUE__KIND_NUMBER;
        value->number = json_number_value(json);
    } else if (json_is_string(json)) {
        value->kind_case = AKIN__V1__VALUE__KIND_TEXT;
        value->text = (char *)json_string_value(json);
    } else if (json_is_array(json)) {
        value->kind_case = AKIN__V1__VALUE__KIND_TEXTS;
        Akin__V1__TextList *list = value->texts = AKIN_NEW(arena, Akin__V1__TextList, 1);
        akin__v1__text_list__init(list);
        list->values = AKIN_NEW(arena, char *, json_array_size(json));
        for (size_t i = 0; i < json_array_size(json); i++)
            if (json_is_string(json_array_get(json, i)))
                list->values[list->n_values++] = (char *)json_string_value(json_array_get(json, i));
    } else {
        return NULL;
    }
    return value;
}

/* Analyzes in scratch memory, and keeps only the doc. */
static bool add_record(struct bench_corpus *corpus, const json_t *json, struct akin_err *error) {
    struct akin_arena scratch = {0};
    Akin__V1__Record record = AKIN__V1__RECORD__INIT;
    record.id = (char *)json_string_value(json_object_get(json, "id"));
    record.fields = AKIN_NEW(&scratch, Akin__V1__Record__FieldsEntry *, corpus->schema.count);
    for (unsigned field = 0; field < corpus->schema.count; field++) {
        Akin__V1__Record__FieldsEntry *entry = AKIN_NEW(&scratch, Akin__V1__Record__FieldsEntry, 1);
        akin__v1__record__fields_entry__init(entry);
        entry->key = (char *)corpus->schema.fields[field].name;
        entry->value = value_of(json_object_get(json, entry->key), &scratch);
        record.fields[record.n_fields++] = entry;
    }
    bool valid = akin_id_check(record.id ? record.id : "", error) == AKIN_OK &&
                 akin_record_check(&corpus->schema, &record, error) == AKIN_OK;
    if (valid)
        akin_record_analyze(&corpus->schema, &record, &corpus->arena, &corpus->docs[corpus->count++]);
    akin_arena_free(&scratch);
    return valid;
}

struct bench_corpus *bench_read(const char *path, const char *authors_type, uint32_t limit) {
    struct bench_corpus *corpus = akin_zalloc(1, sizeof *corpus);
    const struct akin_analyzer *english = akin_analyzer_find("english"), *authors = akin_analyzer_find(authors_type);
    if (!authors)
        errx(2, "%s is no text type", authors_type);
    corpus->schema = (struct akin_schema){5,
                                          {{"title", AKIN_KIND_TEXT, english},
                                           {"authors", AKIN_KIND_TEXT, authors},
                                           {"abstract", AKIN_KIND_TEXT, english},
                                           {"year", AKIN_KIND_NUMBER, NULL},
                                           {"category", AKIN_KIND_TAG, NULL}}};
    FILE *file = fopen(path, "re");
    if (!file)
        err(1, "%s", path);
    char *line = NULL;
    size_t line_capacity = 0, capacity = 0;
    while (corpus->count < limit && getline(&line, &line_capacity, file) > 0) {
        json_error_t syntax;
        struct akin_err error;
        json_t *json = json_loads(line, 0, &syntax);
        corpus->docs = akin_grow(corpus->docs, &capacity, (size_t)corpus->count + 1, sizeof *corpus->docs);
        if (!json || !add_record(corpus, json, &error))
            errx(1, "%s:%u: %s", path, corpus->count + 1, json ? error.message : syntax.text);
        json_decref(json);
    }
    free(line);
    fclose(file);
    if (!corpus->count)
        errx(1, "%s has no records", path);
    return corpus;
}

void bench_free(struct bench_corpus *corpus) {
    akin_segment_unref(corpus->segment);
    akin_model_unref(corpus->model);
    akin_arena_free(&corpus->arena);
    free(corpus->docs);
    free(corpus);
}

static struct akin_rows *rows_of(const struct bench_corpus *corpus, uint32_t shard, uint32_t shards) {
    struct akin_rows *rows = akin_rows_new();
    for (uint32_t i = shard; i < corpus->count; i += shards)
        akin_rows_add(rows, &corpus->docs[i]);
    return rows;
}

void bench_train(struct bench_corpus *corpus, uint32_t clusters, uint64_t seed) {
    struct akin_rows *rows = rows_of(corpus, 0, 1);
    struct akin_df df = {0};
    akin_rows_df(rows, &df);
    akin_rows_free(rows);
    akin_model_unref(corpus->model);
    corpus->model = akin_model_new(corpus->count, &df);

    struct akin_train_plan plan = akin_train_plan(corpus->count, clusters, seed);
    struct akin_doc *sample = akin_alloc(corpus->count, sizeof *sample);
    size_t count = 0;
    for (uint32_t i = 0; i < corpus->count; i++)
        if (akin_sample_rank(seed, corpus->docs[i].id) <= plan.sample_limit)
            sample[count++] = corpus->docs[i];
    akin_train(corpus->model, &plan, sample, count, NULL);
    free(sample);
}

struct akin_segment *bench_segment(const struct bench_corpus *corpus, uint32_t shard, uint32_t shards, bool calibrate) {
    return akin_segment_build(rows_of(corpus, shard, shards), corpus->model,
                              &(struct akin_segment_opts){.calibrate = calibrate});
}

void bench_build(struct bench_corpus *corpus) {
    akin_segment_unref(corpus->segment);
    corpus->segment = bench_segment(corpus, 0, 1, true);
}

static struct akin_query query_of(struct bench_corpus *corpus, const struct akin_doc *doc, const double *weights) {
    struct akin_vector vector = akin_model_weigh(corpus->model, doc, &corpus->arena);
    return (struct akin_query){.vector = akin_vector_query(&vector, 1, NULL, 0, weights, &corpus->arena), .k = 10};
}

struct akin_query *bench_like_queries(struct bench_corpus *corpus, size_t count, const double *weights, uint64_t seed) {
    struct akin_query *queries = AKIN_NEW(&corpus->arena, struct akin_query, count);
    for (size_t i = 0; i < count; i++) {
        const struct akin_doc *doc = &corpus->docs[akin_random(&seed) % corpus->count];
        queries[i] = query_of(corpus, doc, weights);
        queries[i].exclude = &doc->id;
        queries[i].exclude_count = 1;
    }
    return queries;
}

/* Adds terms of a field, at random, to the `*count` that `words` has, until it has `most`. */
static void pick_words(const struct akin_doc *doc, unsigned field, uint64_t *words, uint32_t *count, uint32_t most,
                       uint64_t *seed) {
    uint32_t left = 0;
    for (uint32_t i = 0; i < doc->term_count; i++)
        left += akin_key_field(doc->keys[i]) == field;
    for (uint32_t i = 0; i < doc->term_count && left; i++) {
        if (akin_key_field(doc->keys[i]) != field)
            continue;
        uint64_t word = doc->keys[i] << 6;
        bool take = akin_random(seed) % left-- < most - *count;
        for (uint32_t before = 0; before < *count; before++)
            take &= words[before] != word;
        if (take)
            words[(*count)++] = word;
    }
}

struct akin_query *bench_word_queries(struct bench_corpus *corpus, size_t count, uint32_t words, const double *weights,
                                      uint64_t seed) {
    struct akin_query *queries = AKIN_NEW(&corpus->arena, struct akin_query, count);
    uint64_t *hashes = AKIN_NEW(&corpus->arena, uint64_t, words);
    uint64_t *keys = AKIN_NEW(&corpus->arena, uint64_t, (size_t)words * BENCH_TEXT_FIELDS);
    uint32_t *counts = AKIN_NEW(&corpus->arena, uint32_t, (size_t)words * BENCH_TEXT_FIELDS);
    for (size_t i = 0; i < count; i++) {
        const struct akin_doc *source = &corpus->docs[akin_random(&seed) % corpus->count];
        uint32_t picked = 0;
        pick_words(source, BENCH_TITLE, hashes, &picked, words, &seed);
        pick_words(source, BENCH_ABSTRACT, hashes, &picked, words, &seed);
        struct akin_doc text = {.keys = keys, .counts = counts};
        for (unsigned field = 0; field < BENCH_TEXT_FIELDS; field++) {
            for (uint32_t word = 0; word < picked; word++) {
                keys[text.term_count] = akin_term_key(field, hashes[word]);
                counts[text.term_count++] = 1;
            }
        }
        queries[i] = query_of(corpus, &text, weights);
    }
    return queries;
}
