/* One clustering, by the method of Geraci and Pellegrini, "Dynamic User-Defined Similarity Searching in
 * Semi-Structured Text Retrieval": furthest point first on a draw, then medoids as the other points join.
 * The paper re-elects a medoid at every addition and gives no formula. Here it is the member with the largest dot
 * product with the cluster's sum, re-elected after each batch. */
#pragma once

#include <stdbool.h>

#include "lib/model/columns.h"

struct akin_fpf {
    const struct akin_point *points; /* none empty, in a random order */
    uint32_t count, term_count;
    uint32_t clusters, draw;  /* 1 <= clusters <= draw <= count; the draw is the first points */
    const _Atomic bool *stop; /* may be NULL */

    /* The results, in the caller's arrays. */
    uint32_t *medoids;    /* each cluster's center, as a position in `points` */
    uint32_t *cluster_of; /* for each point; `clusters` for one that shared no term with any center */
};

/* False if *stop turned true. */
bool akin_fpf_run(const struct akin_fpf *fpf);

/* The points of cluster c are members[starts[c]] to members[starts[c + 1] - 1], rising. */
struct akin_members {
    uint32_t *starts, *members;
};

/* Groups `count` points by cluster_of, whose values are at most `clusters`. */
struct akin_members akin_members_group(const uint32_t *cluster_of, uint32_t count, uint32_t clusters);
void akin_members_free(struct akin_members *members);

/* Adds the cluster's points to `sum`, which has a number for each term; a `sign` of -1 takes them out again. */
void akin_members_sum(const struct akin_members *members, uint32_t cluster, const struct akin_point *points, int sign,
                      int32_t *sum);
