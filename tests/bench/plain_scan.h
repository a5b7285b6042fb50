/* The yardstick: add every posting of every query term into one array of floats, and keep the best k. It is given
 * what any careful implementation would have: flat arrays on huge pages, and a fast dictionary. */
#pragma once

#include "tests/bench/corpus.h"

struct bench_plain;

/* Needs the corpus's model, and borrows its ids. */
struct bench_plain *bench_plain_new(const struct bench_corpus *corpus);
void bench_plain_free(struct bench_plain *plain);

/* A bench_search_fn. Heeds the query's vector, k and first exclusion; `scored` is the postings read. */
void bench_plain_search(void *context, const struct akin_query *query, struct akin_result *result);
