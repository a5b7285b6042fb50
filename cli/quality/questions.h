/* The queries that `tune` and `eval` ask, with the records known to answer them. All of it lives in args->arena. */
#pragma once

#include "cli/client.h"

struct akin_question {
    char *id;
    const char *origin;             /* for messages, such as "queries.jsonl:7" */
    Akin__V1__SearchRequest *query; /* only what says what to look for: no weights, k or mode */
    struct akin_strings relevant;   /* ids, sorted and distinct */
    uint64_t rank;                  /* its place in a seeded random order */
};

struct akin_questions {
    struct akin_question *items;
    size_t count;
    bool judged; /* if so, each has some relevant record */
};

/* The entries of a flag table that the functions here read. */
/* clang-format off */
#define AKIN_QUESTION_FLAGS(default_sample)                                                                        \
    {"pairs", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "the ids of two related records on each line"},     \
    {"queries", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "JSON Lines with id, and text, fields or like"},  \
    {"judgements", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "the records relevant to each query (qrels)"}, \
    {"sample", .type = AKIN_FLAG_UINT, .value = "N", .help = "use at most this many queries",                      \
     .fallback = (default_sample), .min = 1, .max = 100000},                                                       \
    {"seed", .type = AKIN_FLAG_UINT, .value = "S", .help = "chooses the random samples", .fallback = "0"}
/* clang-format on */

/* Wrong usage if --pairs, --queries and --judgements do not go together. */
enum akin_code akin_questions_check_flags(struct akin_args *args, struct akin_err *err);

/* Up to --sample questions, in an order that --seed chooses: from --pairs, from --queries with or without
 * --judgements, or else records of the collection, to be asked by id. Ids that the collection lacks are left out,
 * with a note; having no question at all is an error. */
enum akin_code akin_questions_gather(struct akin_args *args, struct akin_questions *out, struct akin_err *err);

bool akin_question_accepts(const struct akin_question *question, const char *id);

/* The nDCG of a reply to a judged question. */
double akin_question_ndcg(const struct akin_question *question, const Akin__V1__SearchResponse *response, size_t k);
