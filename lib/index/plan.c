#include "lib/index/plan.h"

#include <string.h>

#include "lib/base/mem.h"

enum {
    MOST_LISTS = 16384, /* each may add 2 to a bound by rounding */
    RANKS = 257,
};

/* Summaries may take up this share of the threshold. More would save columns but nominate too many docs. */
static const double SUMMARY_SHARE = 0.55;

static unsigned rank_of(akin_candidate candidate, uint32_t lowest) {
    float excess = (float)((candidate >> 32) - lowest + 1);
    uint32_t bits;
    memcpy(&bits, &excess, sizeof bits);
    return RANKS - 1 - ((bits >> 20) - (127 << 3));
}

void akin_rank_roughly(const akin_candidate *from, size_t count, akin_candidate *to) {
    akin_candidate least = UINT64_MAX;
    for (size_t i = 0; i < count; i++)
        least = AKIN_MIN(least, from[i]);
    uint32_t lowest = (uint32_t)(least >> 32), starts[RANKS + 1] = {0};
    for (size_t i = 0; i < count; i++)
        starts[rank_of(from[i], lowest) + 1]++;
    for (size_t rank = 0; rank < RANKS; rank++)
        starts[rank + 1] += starts[rank];
    for (size_t i = 0; i < count; i++)
        to[starts[rank_of(from[i], lowest)]++] = from[i];
}

static void reserve(struct akin_planner *planner, size_t count) {
    if (planner->lists && count <= planner->capacity)
        return;
    planner->lists = akin_grow(planner->lists, &planner->capacity, count, sizeof *planner->lists);
    planner->cursors = akin_realloc(planner->cursors, planner->capacity, sizeof *planner->cursors);
    planner->owners = akin_realloc(planner->owners, planner->capacity, sizeof *planner->owners);
    planner->columns = akin_realloc(planner->columns, planner->capacity, sizeof *planner->columns);
    planner->order = akin_realloc(planner->order, planner->capacity, 2 * sizeof *planner->order);
}

static struct akin_list list_of(const struct akin_segment *segment, const struct akin_match *match) {
    const struct akin_term *term = &segment->terms[match->term];
    struct akin_list list = {
        .cursor = {segment->postings + term->start, segment->postings + term[1].start, 0},
        .term = match->term,
        .field = match->field,
        .weight = (float)match->weight,
        .mass = (float)match->weight * term->idf * segment->mean_scales[match->field],
        .cost = (float)(term[1].start - term->start),
    };
    if (match->term < segment->column_terms) {
        list.column = &segment->columns[match->term];
        list.cost += (float)segment->count / AKIN_COLUMN_COST;
    }
    return list;
}

static void order_lists(struct akin_planner *planner, const struct akin_scorer *scorer) {
    akin_candidate *unordered = planner->order, *ordered = unordered + planner->capacity;
    float best = 0;
    for (size_t i = 0; i < scorer->match_count; i++) {
        struct akin_list list = list_of(planner->segment, &scorer->matches[i]);
        best = AKIN_MAX(best, list.mass / list.cost);
    }
    planner->count = 0;
    for (size_t i = 0; i < scorer->match_count; i++) {
        struct akin_list list = list_of(planner->segment, &scorer->matches[i]);
        if (scorer->matches[i].weight > 0) {
            __builtin_prefetch(list.cursor.next);
            double share = best > 0 ? list.mass / list.cost / best : 0;
            unordered[planner->count++] = (uint64_t)(share * 0x1p31) << 32 | i;
        }
    }
    akin_rank_roughly(unordered, planner->count, ordered);
    for (size_t i = 0; i < planner->count; i++)
        planner->lists[i] = list_of(planner->segment, &scorer->matches[(uint32_t)ordered[i]]);
}

/* No doc's postings add up to more than this: by Cauchy-Schwarz the query's length in each field, twice over for a
 * summary, and what rounding the impacts adds. */
static double largest_sum(const struct akin_planner *planner, const struct akin_scorer *scorer) {
    double total = 0, squares = 0;
    for (size_t i = 0; i < scorer->match_count; i++) {
        double weight = AKIN_MAX(scorer->matches[i].weight, 0);
        squares += weight * weight;
        total += weight / (1 << planner->segment->impact_bits);
        if (i + 1 == scorer->match_count || scorer->matches[i + 1].field != scorer->matches[i].field) {
            total += 2.01 * sqrt(squares);
            squares = 0;
        }
    }
    return total;
}

static uint32_t factor_of(const struct akin_planner *planner, double weight) {
    return (uint32_t)(weight / planner->unit) + 1;
}

bool akin_planner_bind(struct akin_planner *planner, const struct akin_scorer *scorer) {
    const struct akin_segment *segment = planner->segment = scorer->segment;
    reserve(planner, scorer->match_count + segment->summary_count);
    order_lists(planner, scorer);
    if (planner->count > MOST_LISTS)
        return false;
    planner->unit = largest_sum(planner, scorer) / (double)(AKIN_FULL_BOUND - 2 * (planner->count + AKIN_MAX_FIELDS));
    planner->cost = 0;
    planner->cursor_count = 0;
    for (size_t i = 0; i < planner->count; i++) {
        planner->lists[i].cursor.factor = factor_of(planner, planner->lists[i].weight);
        planner->cost += planner->lists[i].cost;
    }
    for (uint32_t i = 0; i < segment->summary_count; i++) {
        const struct akin_term *term = &segment->terms[segment->term_count + i];
        planner->lists[planner->count + i] = (struct akin_list){
            .cursor = {segment->postings + term->start, segment->postings + term[1].start, 0},
            .column = &segment->columns[segment->column_terms + i],
            .field = segment->summaries[i].field,
        };
    }
    return true;
}

void akin_planner_free(struct akin_planner *planner) {
    free(planner->lists);
    free(planner->cursors);
    free(planner->owners);
    free(planner->columns);
    free(planner->order);
}

/* Drops the plan in force, remembering how far it has read. */
static void clear_plan(struct akin_planner *planner) {
    for (size_t i = 0; i < planner->cursor_count; i++)
        planner->lists[planner->owners[i]].cursor.next = planner->cursors[i].next;
    planner->cursor_count = planner->column_count = 0;
    planner->allowance = 0;
}

static void seek(struct akin_cursor *cursor, uint32_t posting) {
    if (cursor->next == cursor->end || *cursor->next >= posting)
        return;
    for (const uint32_t *high = cursor->end; cursor->next < high;) {
        const uint32_t *middle = cursor->next + (high - cursor->next) / 2;
        if (*middle < posting)
            cursor->next = middle + 1;
        else
            high = middle;
    }
}

/* The lists with columns wait in `order` until finish_plan knows them all. */
static void read_list(struct akin_planner *planner, size_t index, uint32_t first) {
    struct akin_list *list = &planner->lists[index];
    if (first)
        seek(&list->cursor, first << planner->segment->impact_bits);
    if (list->cursor.next < list->cursor.end) {
        planner->owners[planner->cursor_count] = (uint32_t)index;
        planner->cursors[planner->cursor_count++] = list->cursor;
    }
    if (list->column)
        planner->order[planner->column_count++] = index;
}

/* The columns' sums have 8 bits. They need to tell docs apart only up to about the threshold, or as far as a doc
 * much like the query would reach. */
static void finish_plan(struct akin_planner *planner, double threshold) {
    double most = 0, squares = 0;
    for (size_t i = 0; i < planner->column_count; i++) {
        const struct akin_list *list = &planner->lists[planner->order[i]];
        most += (double)list->weight * list->column->levels[3];
        squares += (double)list->weight * list->weight;
    }
    double reach = AKIN_MIN(most * 1.1, AKIN_MAX(1.25 * threshold, 0.5 * sqrt(squares)));
    planner->column_unit = (uint16_t)AKIN_MIN(reach / planner->unit / UINT8_MAX + 1, 257);
    double step = planner->column_unit * planner->unit;
    for (size_t i = 0; i < planner->column_count; i++) {
        const struct akin_list *list = &planner->lists[planner->order[i]];
        planner->columns[i].codes = list->column->codes;
        for (size_t code = 0; code < 4; code++) {
            double level = list->column->levels[code], steps = list->weight * level / step + (level > 0);
            planner->columns[i].adds[code] = (uint8_t)AKIN_MIN(steps, UINT8_MAX);
        }
    }
}

/* What one summary would do for the query. */
struct cover {
    double length; /* of the query over its terms */
    double bound;  /* what it adds to all but the highest docs */
    int saved;     /* columns */
};

static void measure_covers(const struct akin_planner *planner, struct cover *covers) {
    const struct akin_segment *segment = planner->segment;
    for (uint32_t s = 0; s < segment->summary_count; s++)
        covers[s] = (struct cover){.saved = -1};
    for (size_t i = 0; i < planner->count; i++) {
        const struct akin_list *list = &planner->lists[i];
        for (uint32_t s = segment->summary_starts[list->field + 1]; s-- > segment->summary_starts[list->field];) {
            if (list->term >= segment->tier_ends[segment->summaries[s].tier])
                break;
            covers[s].length += (double)list->weight * list->weight;
            covers[s].saved++;
        }
    }
    for (uint32_t s = 0; s < segment->summary_count; s++) {
        covers[s].length = sqrt(covers[s].length);
        covers[s].bound = covers[s].length * segment->columns[segment->column_terms + s].levels[2];
    }
}

/* Greedily: whichever change saves the most columns for its share of the budget. chosen[field] is a summary or -1. */
static void choose_covers(const struct akin_segment *segment, const struct cover *covers, double budget, int *chosen) {
    for (;;) {
        int best = -1;
        double best_bound = 1, best_saved = 0;
        for (uint32_t s = 0; s < segment->summary_count; s++) {
            int before = chosen[segment->summaries[s].field];
            double bound = covers[s].bound - (before < 0 ? 0 : covers[before].bound);
            double saved = covers[s].saved - (before < 0 ? 0 : covers[before].saved);
            if (saved > 0 && bound < budget && saved * best_bound > best_saved * bound) {
                best = (int)s;
                best_bound = bound;
                best_saved = saved;
            }
        }
        if (best < 0)
            return;
        chosen[segment->summaries[best].field] = best;
        budget -= best_bound;
    }
}

void akin_plan_exact(struct akin_planner *planner, double threshold, uint32_t first) {
    const struct akin_segment *segment = planner->segment;
    clear_plan(planner);
    struct cover covers[AKIN_MAX_FIELDS * AKIN_TIERS];
    int chosen[AKIN_MAX_FIELDS];
    memset(chosen, -1, sizeof chosen);
    measure_covers(planner, covers);
    choose_covers(segment, covers, SUMMARY_SHARE * threshold, chosen);
    for (size_t i = 0; i < planner->count; i++) {
        int s = chosen[planner->lists[i].field];
        if (s < 0 || planner->lists[i].term >= segment->tier_ends[segment->summaries[s].tier])
            read_list(planner, i, first);
    }
    for (uint32_t s = 0; s < segment->summary_count; s++) {
        struct akin_list *list = &planner->lists[planner->count + s];
        if (chosen[list->field] == (int)s) {
            list->weight = (float)covers[s].length;
            list->cursor.factor = factor_of(planner, list->weight);
            read_list(planner, planner->count + s, first);
        }
    }
    finish_plan(planner, threshold);
}
