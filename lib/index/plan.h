/* Decides which of a query's terms a scan reads, and turns their weights into the kernels' integers. */
#pragma once

#include "lib/index/candidates.h"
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

/* What one summary would do for the query. */
struct akin_cover {
    double length; /* of the query over its terms */
    double bound;  /* what it adds to all but the highest docs */
    int saved;     /* columns */
};

/* Start zeroed; then bind to each segment in turn. */
struct akin_planner {
    const struct akin_segment *segment;
    struct akin_list *lists; /* by falling mass for cost, unless the segment is small; then its summaries */
    size_t count, capacity;
    double cost;         /* of all the terms */
    double unit;         /* the score that a bound of 1 stands for */
    double reach;        /* about the best score that a doc of typical length could have */
    double unread_share; /* of the threshold */
    struct akin_cover covers[AKIN_MAX_FIELDS * AKIN_TIERS]; /* by summary */

    /* The plan in force. */
    struct akin_cursor *cursors;
    uint32_t *cursor_lists;
    size_t cursor_count;
    struct akin_weighted_column *columns;
    uint32_t *column_lists;
    uint16_t *column_units; /* of each group of columns */
    size_t column_count;
    double allowance; /* for the terms that it leaves out unbounded; 0 if it is exact */

    struct akin_candidates order; /* scratch */
};

/* Costs, in postings read: of truly scoring one doc, of looking through all docs' bounds, and of making a plan. */
static inline double akin_doc_cost(const struct akin_segment *segment) {
    return 50 + (double)segment->rows->word_capacity / segment->count;
}

static inline double akin_sweep_cost(const struct akin_segment *segment) {
    return segment->count / 24.0;
}

static inline double akin_planning_cost(const struct akin_scorer *scorer) {
    return 500 + 25 * (double)scorer->match_count;
}

/* False if the query has too many terms for bounds of 16 bits. */
bool akin_planner_bind(struct akin_planner *planner, const struct akin_scorer *scorer, uint32_t k);
void akin_planner_free(struct akin_planner *planner);

/* Each plans for the docs from `first` on, given that a hit scores at least `threshold`. */

/* Reads every term, or a summary that bounds it. */
void akin_plan_exact(struct akin_planner *planner, double threshold, uint32_t first);

/* Leaves out the terms that give least for their cost, and allows for what they may add to a hit: more with more
 * caution. Returns false, and changes nothing, if exact costs little more; a negative `other_costs` makes
 * any saving enough. */
bool akin_plan_approximate(struct akin_planner *planner, double threshold, double caution, double other_costs,
                           uint32_t first);

/* Adds the plan's postings and columns to the window's bounds. Windows come in order. */
void akin_plan_add(struct akin_planner *planner, const struct akin_window *window);
