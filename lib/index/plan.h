/* Decides which of a query's terms a scan reads, and turns their weights into the kernels' integers. */
#pragma once

#include "lib/index/score.h"

/* A term with a positive weight, or a summary. Negative terms only lower scores, so bounds leave them out. */
struct akin_list {
    struct akin_cursor cursor;
    const struct akin_column *column; /* NULL if it has none */
    uint32_t term, field;
    float weight;
    float mass; /* what it adds to a typical doc that has it */
    float cost; /* of reading it, in postings */
};

/* Start zeroed; then bind to each segment in turn. */
struct akin_planner {
    const struct akin_segment *segment;
    struct akin_list *lists; /* by falling mass for cost; then one for each of the segment's summaries */
    size_t count, capacity;
    double cost; /* of all the terms */
    double unit; /* the score that a bound of 1 stands for */

    /* The plan in force. */
    struct akin_cursor *cursors;
    uint32_t *owners; /* each cursor's list */
    size_t cursor_count;
    struct akin_weighted_column *columns;
    size_t column_count;
    uint16_t column_unit;
    double allowance; /* for the terms that it leaves out unbounded; 0 if it is exact */

    akin_candidate *order; /* scratch, twice the capacity */
};

/* False if the query has too many terms for bounds of 16 bits. */
bool akin_planner_bind(struct akin_planner *planner, const struct akin_scorer *scorer);
void akin_planner_free(struct akin_planner *planner);

/* Plans for the docs from `first` on, given that a hit scores at least `threshold`. */
void akin_plan_exact(struct akin_planner *planner, double threshold, uint32_t first);

/* Orders candidates by falling bound, to within an eighth of its excess over the lowest. */
void akin_rank_roughly(const akin_candidate *from, size_t count, akin_candidate *to);
