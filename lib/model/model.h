/* A model: N, the document frequencies and the centers of three clusterings. Immutable once shared, and then
 * thread-safe. Counted by references. */
#pragma once

#include "lib/model/df.h"
#include "lib/vector/vector.h"

struct akin_model;

/* A model with no centers, and one reference. Takes *df's arrays and zeroes it. With 0 records and an empty
 * table it is the model of a collection that was never built, in which every idf is 1. */
struct akin_model *akin_model_new(uint64_t records, struct akin_df *df);
struct akin_model *akin_model_ref(struct akin_model *model);
void akin_model_unref(struct akin_model *model); /* accepts NULL */

uint64_t akin_model_records(const struct akin_model *model);
size_t akin_model_terms(const struct akin_model *model);
/* K: clusters in each clustering. 0 if there are no centers. */
uint32_t akin_model_clusters(const struct akin_model *model);

/* 0 for a term that the model lacks. */
uint32_t akin_model_df(const struct akin_model *model, uint64_t key);
/* The idf of many keys at once. */
void akin_model_idfs(const struct akin_model *model, const uint64_t *keys, size_t count, float *idfs);

/* The doc's tf-idf vector, with each field scaled to length 1. Does not depend on the order of the doc's terms. */
struct akin_vector akin_model_weigh(const struct akin_model *model, const struct akin_doc *doc,
                                    struct akin_arena *arena);

/* Sets doc->clusters to the nearest center of each clustering; by hash of the id if it shares no term with any,
 * and to AKIN_NO_CLUSTER if there are none. Depends only on the model, the id and the set of terms. */
void akin_model_place(const struct akin_model *model, struct akin_doc *doc);

/* Ranks each clustering's centers against the query and deals out the best `visit` in all, at most 3 K, round
 * robin. Writes each as clustering * K + cluster and returns their number. */
uint32_t akin_model_nearest(const struct akin_model *model, const struct akin_vector *query, uint32_t visit,
                            uint32_t *clusters);

enum { AKIN_TOPIC_WORDS = 8 };

/* A cluster of the first clustering. Lives as long as the model. */
struct akin_topic {
    const char *medoid; /* its center's id */
    uint32_t key_count;
    uint64_t keys[AKIN_TOPIC_WORDS]; /* the center's terms that weigh most in the whole cluster, heaviest first */
    const char *words;               /* those terms for people, separated by newlines; "" until set */
};

const struct akin_topic *akin_model_topic(const struct akin_model *model, uint32_t cluster);
/* Copies words. Only before the model is shared. */
void akin_model_set_words(struct akin_model *model, uint32_t cluster, const char *words);

/* The stored and transmitted form, with a format version and a checksum. */
void akin_model_encode(const struct akin_model *model, struct akin_buf *out);
/* AKIN_DATA_LOSS for damaged bytes, AKIN_PRECONDITION for a newer format. Borrows nothing. */
enum akin_code akin_model_decode(struct akin_bytes bytes, struct akin_model **out, struct akin_err *err);
