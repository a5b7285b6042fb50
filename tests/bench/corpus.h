/* A benchmark's records, index and queries. On bad input these functions print the cause and exit. */
#pragma once

#include "lib/index/search.h"
#include "lib/record/schema.h"

/* The fields' positions. Input is JSON Lines with these and "id"; other members are ignored. */
enum { BENCH_TITLE, BENCH_AUTHORS, BENCH_ABSTRACT, BENCH_YEAR, BENCH_CATEGORY, BENCH_TEXT_FIELDS = BENCH_YEAR };

/* The weights of title, authors and abstract in Geraci and Pellegrini's experiment. */
enum { BENCH_WEIGHT_SETS = 7 };
extern const double BENCH_WEIGHTS[BENCH_WEIGHT_SETS][AKIN_MAX_FIELDS];

struct bench_corpus {
    struct akin_schema schema;
    struct akin_arena arena; /* holds the docs' contents and the queries */
    uint32_t count;
    struct akin_doc *docs;        /* in the file's order, without clusters */
    struct akin_model *model;     /* from bench_train */
    struct akin_segment *segment; /* from bench_build */
};

/* Reads and analyzes at most `limit` records. `authors_type` is "names" or "simple". */
struct bench_corpus *bench_read(const char *path, const char *authors_type, uint32_t limit);
void bench_free(struct bench_corpus *corpus);

/* Makes the model as a coordinator would; 0 clusters asks for the default. */
void bench_train(struct bench_corpus *corpus, uint32_t clusters, uint64_t seed);

/* A segment of the docs whose position is `shard` modulo `shards`. */
struct akin_segment *bench_segment(const struct bench_corpus *corpus, uint32_t shard, uint32_t shards, bool calibrate);
/* Sets corpus->segment, calibrated. */
void bench_build(struct bench_corpus *corpus);

/* Queries for k = 10 in the exact plan, in the corpus's arena. A seed picks the same records whatever the weights. */

/* Each is like one record, which it excludes. */
struct akin_query *bench_like_queries(struct bench_corpus *corpus, size_t count, const double *weights, uint64_t seed);
/* Each is up to `words` terms of one record's title, and then of its abstract, applied to every field. */
struct akin_query *bench_word_queries(struct bench_corpus *corpus, size_t count, uint32_t words, const double *weights,
                                      uint64_t seed);
