#include "lib/index/plan.h"

#include <float.h>
#include <string.h>

#include "lib/base/mem.h"

enum {
    MOST_LISTS = 16384, /* each may add 2 to a bound by rounding */
    COLUMN_GROUP = 64,  /* columns that share one sum of 8 bits */
};

/* An approximate plan must read less than this share of what the exact one does: it tends to score more docs. */
static const double WORTHWHILE = 0.65;

/* The share of the threshold that a plan may leave unread. More saves reading, which costs by the segment's size,
 * but nominates more docs for scoring, which costs by k. The sum is flat for a tenth either side of this. */
static double unread_share(const struct akin_segment *segment, uint32_t k) {
    double share = 0.45 + 0.16 * log10(segment->count / (3000.0 * k + 64000));
    return AKIN_MIN(AKIN_MAX(share, 0.35), 0.7);
}

static void reserve(struct akin_planner *planner, size_t count) {
    if (planner->lists && count <= planner->capacity)
        return;
    planner->lists = akin_grow(planner->lists, &planner->capacity, count, sizeof *planner->lists);
    planner->cursors = akin_realloc(planner->cursors, planner->capacity, sizeof *planner->cursors);
    planner->cursor_lists = akin_realloc(planner->cursor_lists, planner->capacity, sizeof *planner->cursor_lists);
    planner->columns = akin_realloc(planner->columns, planner->capacity, sizeof *planner->columns);
    planner->column_lists = akin_realloc(planner->column_lists, planner->capacity, sizeof *planner->column_lists);
    planner->column_units = akin_realloc(planner->column_units, planner->capacity, sizeof *planner->column_units);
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

static void make_lists(struct akin_planner *planner, const struct akin_scorer *scorer) {
    planner->count = 0;
    for (size_t i = 0; i < scorer->match_count; i++) {
        if (scorer->matches[i].weight > 0) {
            struct akin_list *list = &planner->lists[planner->count++];
            *list = list_of(planner->segment, &scorer->matches[i]);
            __builtin_prefetch(list->cursor.next);
        }
    }
}

/* Uses the room above the lists. */
static void order_lists(struct akin_planner *planner) {
    size_t count = planner->count;
    const struct akin_list *unordered = memcpy(planner->lists + count, planner->lists, count * sizeof *unordered);
    float best = FLT_MIN;
    for (size_t i = 0; i < count; i++)
        best = AKIN_MAX(best, unordered[i].mass / unordered[i].cost);
    planner->order.count = 0;
    akin_candidate *items = akin_candidates_reserve(&planner->order, count);
    for (size_t i = 0; i < count; i++)
        items[i] = (uint64_t)(int64_t)(unordered[i].mass / unordered[i].cost / best * 0x1p31F) << 32 | i;
    planner->order.count = count;
    akin_candidates_rank(&planner->order);
    for (size_t i = 0; i < count; i++)
        planner->lists[i] = unordered[(uint32_t)planner->order.items[i]];
}

/* Sets the unit so that no doc's postings overflow a bound. By Cauchy-Schwarz they add up to at most the query's
 * length in each field, twice over for a summary, and what rounding the impacts adds.
 *
 * A field's masses add up to more than its length if the query has more terms there than a doc could match. */
static void measure_query(struct akin_planner *planner, const struct akin_scorer *scorer) {
    double squares[AKIN_MAX_FIELDS] = {0}, masses[AKIN_MAX_FIELDS] = {0}, weights = 0, lengths = 0;
    planner->cost = planner->reach = 0;
    for (const struct akin_list *list = planner->lists; list < planner->lists + planner->count; list++) {
        squares[list->field] += (double)list->weight * list->weight;
        masses[list->field] += list->mass;
        weights += list->weight;
        planner->cost += list->cost;
    }
    for (unsigned field = 0; field <= scorer->matches[scorer->match_count - 1].field; field++) {
        double length = sqrt(squares[field]);
        lengths += length;
        planner->reach += AKIN_MIN(masses[field], length);
    }
    double largest = 2.01 * lengths + weights / (1 << planner->segment->impact_bits);
    planner->unit = largest / (AKIN_FULL_BOUND - 2 * ((double)planner->count + AKIN_MAX_FIELDS));
}

static uint32_t factor_of(const struct akin_planner *planner, double weight) {
    return (uint32_t)(weight / planner->unit) + 1;
}

/* A field's summaries are nested, so each term counts for the narrowest that holds it, and then they are summed. */
static void measure_covers(struct akin_planner *planner) {
    const struct akin_segment *segment = planner->segment;
    struct akin_cover *covers = memset(planner->covers, 0, segment->summary_count * sizeof *covers);
    for (const struct akin_list *list = planner->lists; list < planner->lists + planner->count; list++) {
        if (!list->column)
            continue;
        uint32_t s = segment->summary_starts[list->field], end = segment->summary_starts[list->field + 1];
        for (uint32_t each = s; each < end; each++)
            s += list->term >= segment->tier_ends[segment->summaries[each].tier];
        if (s < end) {
            covers[s].length += (double)list->weight * list->weight;
            covers[s].saved++;
        }
    }
    struct akin_cover sum = {0};
    for (uint32_t s = 0; s < segment->summary_count; s++) {
        if (s == segment->summary_starts[segment->summaries[s].field])
            sum = (struct akin_cover){.saved = -1};
        sum.length += covers[s].length;
        sum.saved += covers[s].saved;
        double length = sqrt(sum.length), level = segment->columns[segment->column_terms + s].levels[2];
        covers[s] = (struct akin_cover){length, length * level, sum.saved};
    }
}

bool akin_planner_bind(struct akin_planner *planner, const struct akin_scorer *scorer, uint32_t k) {
    const struct akin_segment *segment = planner->segment = scorer->segment;
    planner->unread_share = unread_share(segment, k);
    reserve(planner, 2 * scorer->match_count + segment->summary_count);
    make_lists(planner, scorer);
    if (planner->count > MOST_LISTS)
        return false;
    if (!akin_is_small(segment))
        order_lists(planner);
    measure_query(planner, scorer);
    measure_covers(planner);
    planner->cursor_count = 0;
    planner->allowance = 0;
    for (size_t i = 0; i < planner->count; i++)
        planner->lists[i].cursor.factor = factor_of(planner, planner->lists[i].weight);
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
    free(planner->cursor_lists);
    free(planner->columns);
    free(planner->column_lists);
    free(planner->column_units);
    akin_candidates_free(&planner->order);
}

/* Drops the plan in force, remembering how far it has read. */
static void clear_plan(struct akin_planner *planner) {
    for (size_t i = 0; i < planner->cursor_count; i++)
        planner->lists[planner->cursor_lists[i]].cursor.next = planner->cursors[i].next;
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

static void read_list(struct akin_planner *planner, size_t index, uint32_t first) {
    struct akin_list *list = &planner->lists[index];
    if (first)
        seek(&list->cursor, first << planner->segment->impact_bits);
    if (list->cursor.next < list->cursor.end) {
        planner->cursor_lists[planner->cursor_count] = (uint32_t)index;
        planner->cursors[planner->cursor_count++] = list->cursor;
    }
    if (list->column)
        planner->column_lists[planner->column_count++] = (uint32_t)index;
}

/* A group's sums have 8 bits. They need to tell docs apart only up to about the threshold, or as far as a doc much
 * like the query would reach. */
static void weigh_group(struct akin_planner *planner, size_t begin, size_t end, double threshold) {
    double most = 0, squares = 0;
    for (size_t i = begin; i < end; i++) {
        const struct akin_list *list = &planner->lists[planner->column_lists[i]];
        most += (double)list->weight * list->column->levels[3];
        squares += (double)list->weight * list->weight;
    }
    double range = AKIN_MIN(most * 1.1, AKIN_MAX(1.25 * threshold, 0.5 * sqrt(squares)));
    uint16_t unit = (uint16_t)AKIN_MIN(range / planner->unit / UINT8_MAX + 1, 257);
    planner->column_units[begin / COLUMN_GROUP] = unit;
    for (size_t i = begin; i < end; i++) {
        const struct akin_list *list = &planner->lists[planner->column_lists[i]];
        double scale = list->weight / (unit * planner->unit);
        planner->columns[i].codes = list->column->codes;
        for (size_t code = 0; code < 4; code++) {
            double level = list->column->levels[code];
            planner->columns[i].adds[code] = (uint8_t)AKIN_MIN(level * scale + (level > 0), UINT8_MAX);
        }
    }
}

static void weigh_columns(struct akin_planner *planner, double threshold) {
    for (size_t begin = 0; begin < planner->column_count; begin += COLUMN_GROUP)
        weigh_group(planner, begin, AKIN_MIN(begin + COLUMN_GROUP, planner->column_count), threshold);
}

void akin_plan_add(struct akin_planner *planner, const struct akin_window *window) {
    const struct akin_kernels *kernels = akin_kernels();
    kernels->add_postings(window, planner->cursors, planner->cursor_count, planner->segment->impact_bits,
                          (struct akin_upcoming){planner->columns, planner->column_count, 0});
    for (size_t begin = 0; begin < planner->column_count; begin += COLUMN_GROUP)
        kernels->add_columns(window, planner->columns + begin, AKIN_MIN(planner->column_count - begin, COLUMN_GROUP),
                             planner->column_units[begin / COLUMN_GROUP]);
}

/* Greedily: whichever change saves the most columns for its share of the budget. chosen[field] is a summary or -1.
 * Returns the cost saved. */
static double choose_covers(const struct akin_planner *planner, double threshold, int *chosen) {
    const struct akin_segment *segment = planner->segment;
    const struct akin_cover *covers = planner->covers;
    memset(chosen, -1, AKIN_MAX_FIELDS * sizeof *chosen);
    for (double budget = planner->unread_share * threshold, columns = 0;;) {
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
            return columns * segment->count / AKIN_COLUMN_COST;
        columns += best_saved;
        chosen[segment->summaries[best].field] = best;
        budget -= best_bound;
    }
}

void akin_plan_exact(struct akin_planner *planner, double threshold, uint32_t first) {
    const struct akin_segment *segment = planner->segment;
    clear_plan(planner);
    int chosen[AKIN_MAX_FIELDS];
    choose_covers(planner, threshold, chosen);
    for (size_t i = 0; i < planner->count; i++) {
        int s = chosen[planner->lists[i].field];
        if (s < 0 || planner->lists[i].term >= segment->tier_ends[segment->summaries[s].tier])
            read_list(planner, i, first);
    }
    for (uint32_t s = 0; s < segment->summary_count; s++) {
        struct akin_list *list = &planner->lists[planner->count + s];
        if (chosen[list->field] == (int)s) {
            list->weight = (float)planner->covers[s].length;
            list->cursor.factor = factor_of(planner, list->weight);
            read_list(planner, planner->count + s, first);
        }
    }
    weigh_columns(planner, threshold);
}

static bool beats_exact(const struct akin_planner *planner, double threshold, double saved, double other_costs) {
    int chosen[AKIN_MAX_FIELDS];
    double whole = planner->cost + other_costs;
    return whole - saved < WORTHWHILE * (whole - choose_covers(planner, threshold, chosen));
}

/* A doc that just reaches the threshold has about threshold / reach of the query's mass, so it may be expected to
 * have that share of the unread mass too. The second part of the allowance is for the spread around that. */
bool akin_plan_approximate(struct akin_planner *planner, double threshold, double caution, double other_costs,
                           uint32_t first) {
    size_t read = planner->count;
    double share = threshold / planner->reach, allowance = 0, saved = 0;
    for (double sum = 0, squares = 0; read; read--) {
        const struct akin_list *list = &planner->lists[read - 1];
        sum += list->mass;
        squares += (double)list->mass * list->mass;
        double next = caution * (share * sum + 1.3 * sqrt(squares));
        if (!(next < planner->unread_share * threshold))
            break;
        allowance = next;
        saved += list->cost;
    }
    if (read == planner->count || (other_costs >= 0 && !beats_exact(planner, threshold, saved, other_costs)))
        return false;
    clear_plan(planner);
    planner->allowance = allowance;
    for (size_t i = 0; i < read; i++)
        read_list(planner, i, first);
    weigh_columns(planner, threshold);
    return true;
}
