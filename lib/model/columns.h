/* The dot products of one vector with many: the inverted index that finds nearest centers. All of it is integer
 * arithmetic, so no result depends on the CPU or on the order of terms. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum { AKIN_POINT_LENGTH = 2047, AKIN_MAX_POINTS = 1 << 21 };

/* A whole record or query as one vector, rounded to integers at a length of about AKIN_POINT_LENGTH. */
struct akin_point {
    uint32_t count;
    uint32_t *terms; /* distinct numbers, in any order */
    int16_t *weights;
};

/* Rounds the weights of a vector of the given length to a point's. None becomes 0. */
void akin_point_round(const float *weights, size_t count, double length, int16_t *rounded);
/* The same for a vector whose length is not yet known. */
void akin_point_scale(const float *weights, size_t count, int16_t *rounded);

struct akin_columns;

/* Indexes points whose weights are positive and whose terms are below term_count. Borrows nothing. */
struct akin_columns *akin_columns_new(const struct akin_point *points, uint32_t count, uint32_t term_count);
void akin_columns_free(struct akin_columns *columns); /* accepts NULL */
size_t akin_columns_bytes(const struct akin_columns *columns);

/* An array for akin_columns_score; release it with free(). */
int32_t *akin_columns_scores(const struct akin_columns *columns);

/* The query's dot product with each point. A term of the query may also be term_count, which no point has.
 * Frequent terms count with 8 bits of the point's weight. */
void akin_columns_score(const struct akin_columns *columns, const struct akin_point *query, int32_t *scores);

/* The position of the highest of at least one score; the first, if several tie. */
uint32_t akin_best_score(const int32_t *scores, uint32_t count);

/* The positions of the `wanted` highest scores, at most `count`, best first; ties go to the first. */
void akin_best_scores(const int32_t *scores, uint32_t count, uint32_t wanted, uint32_t *best);
