/* A scan has three steps. Seeding scores a few likely docs, for a first threshold. Then, window by window, the
 * plan's postings and columns add up to a bound for each doc, and those that reach the threshold become candidates.
 * Last, candidates are scored from the highest bound down, until the risen threshold rules out the rest. */
#include "lib/index/scan.h"

#include <float.h>
#include <pthread.h>
#include <string.h>

#include "lib/base/bits.h"
#include "lib/base/mem.h"
#include "lib/index/pages.h"
#include "lib/index/plan.h"
#include "lib/index/select.h"

enum {
    SEED_POSTINGS = 512,
    BATCH = 64, /* docs scored between looks at the threshold */
};

/* One thread's working memory. */
struct scan {
    struct akin_search *search;
    struct akin_scorer scorer;
    struct akin_planner planner;
    uint64_t *open; /* docs that may be hits and are not yet scored; then room for akin_select */
    size_t open_capacity;
    double open_share;
    uint16_t *bounds; /* of a window; all zero between uses */
    struct akin_candidates pending;
};

static pthread_key_t scan_key;

static void free_scan(void *memory) {
    struct scan *scan = memory;
    akin_scorer_free(&scan->scorer);
    akin_planner_free(&scan->planner);
    akin_candidates_free(&scan->pending);
    free(scan->open);
    free(scan->bounds);
    free(scan);
}

static void make_key(void) {
    pthread_key_create(&scan_key, free_scan);
}

static struct scan *thread_scan(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_key);
    struct scan *scan = pthread_getspecific(scan_key);
    if (!scan) {
        pthread_setspecific(scan_key, scan = akin_zalloc(1, sizeof *scan));
        scan->bounds = memset(akin_pages(AKIN_WINDOW, sizeof(uint16_t)), 0, AKIN_WINDOW * sizeof(uint16_t));
    }
    return scan;
}

static void score_docs(struct scan *scan, const uint32_t *docs, size_t count) {
    float scores[BATCH];
    akin_score(&scan->scorer, docs, count, scores);
    akin_top_offer(&scan->search->top, scan->scorer.segment, docs, scores, count);
}

static void score_all(struct scan *scan) {
    uint32_t docs[BATCH];
    size_t count = 0, words = akin_bit_words(scan->scorer.segment->count);
    for (size_t word = 0; word < words; word++) {
        for (uint64_t bits = scan->open[word]; bits; bits &= bits - 1) {
            docs[count++] = (uint32_t)(word * 64 + (size_t)__builtin_ctzll(bits));
            if (count == BATCH) {
                score_docs(scan, docs, count);
                count = 0;
            }
        }
    }
    score_docs(scan, docs, count);
}

/* A little under the threshold, for the rounding in scores and bounds. */
static double safe_threshold(const struct scan *scan) {
    return AKIN_MAX(akin_top_threshold(&scan->search->top) * (1 - 1e-5) - FLT_MIN, 0);
}

/* The lowest bound that could reach a score. A doc with a bound of 0 has no positive term. */
static uint16_t bound_for(const struct scan *scan, double score) {
    double units = score / scan->planner.unit;
    return (uint16_t)AKIN_MIN(AKIN_MAX(units, 1), AKIN_FULL_BOUND);
}

/* Scores up to `limit` pending docs, the most promising first, and drops those that the threshold rules out. */
static void score_pending(struct scan *scan, size_t limit) {
    struct akin_candidates *pending = &scan->pending;
    akin_candidates_rank(pending);
    size_t next = 0;
    for (size_t batch = BATCH / 4; next < pending->count && limit; batch = AKIN_MIN(2 * batch, BATCH)) {
        uint32_t docs[BATCH], least = bound_for(scan, safe_threshold(scan));
        size_t count = 0;
        for (size_t most = AKIN_MIN(batch, limit); next < pending->count && count < most; next++) {
            docs[count] = (uint32_t)pending->items[next];
            count += pending->items[next] >> 32 >= least;
        }
        score_docs(scan, docs, count);
        limit -= count;
    }
    akin_candidates_keep(pending, next, bound_for(scan, safe_threshold(scan)));
}

/* Lists the open docs of the postings that promise the most for their cost, each with what its posting adds. */
static void list_seeds(struct scan *scan, size_t budget) {
    const struct akin_planner *planner = &scan->planner;
    const uint64_t *open = scan->open;
    unsigned bits = planner->segment->impact_bits;
    akin_candidate *out = akin_candidates_reserve(&scan->pending, budget);
    size_t count = 0;
    for (size_t i = 0; i < planner->count && budget; i++) {
        struct akin_cursor cursor = planner->lists[i].cursor;
        size_t length = AKIN_MIN((size_t)(cursor.end - cursor.next), budget);
        budget -= length;
        for (size_t at = 0; at < length; at++) {
            uint32_t doc = cursor.next[at] >> bits, impact = cursor.next[at] - (doc << bits);
            out[count] = (uint64_t)((impact * cursor.factor >> bits) + 1) << 32 | doc;
            count += akin_bit_test(open, doc);
        }
    }
    scan->pending.count = count;
}

/* Leaves each doc once, with its sum. Two docs may share a slot, and then one gets both sums: this is only a guess. */
static void sum_seeds(struct scan *scan) {
    akin_candidate *items = scan->pending.items;
    uint16_t *slots = scan->bounds;
    size_t count = 0, end = scan->pending.count;
    for (size_t i = 0; i < end; i++)
        slots[items[i] % AKIN_WINDOW] += (uint16_t)(items[i] >> 32);
    for (size_t i = 0; i < end; i++) {
        uint32_t doc = (uint32_t)items[i];
        items[count] = (uint64_t)slots[doc % AKIN_WINDOW] << 32 | doc;
        count += slots[doc % AKIN_WINDOW] != 0;
        slots[doc % AKIN_WINDOW] = 0;
    }
    scan->pending.count = count;
}

static void seed(struct scan *scan) {
    /* The dearer the scan, the more a good threshold is worth. */
    size_t k = scan->search->top.query->k;
    double cost = scan->planner.cost, budget = (SEED_POSTINGS + 16 * (double)k + cost / 1500) / sqrt(scan->open_share);
    size_t wanted = 2 * k + 8 + (size_t)(cost / 400 / akin_doc_cost(scan->planner.segment));
    list_seeds(scan, (size_t)AKIN_MIN(budget, cost / 8));
    sum_seeds(scan);
    akin_candidates_narrow(&scan->pending, wanted);
    akin_candidates_rank(&scan->pending);
    size_t count = AKIN_MIN(scan->pending.count, wanted);
    for (size_t begin = 0; begin < count; begin += BATCH) {
        uint32_t docs[BATCH];
        size_t size = AKIN_MIN(count - begin, BATCH);
        for (size_t i = 0; i < size; i++) {
            docs[i] = (uint32_t)scan->pending.items[begin + i];
            scan->open[docs[i] / 64] &= ~(UINT64_C(1) << docs[i] % 64);
        }
        score_docs(scan, docs, size);
    }
    scan->pending.count = 0;
}

static void scan_window(struct scan *scan, uint32_t first) {
    struct akin_planner *planner = &scan->planner;
    size_t left = akin_tiles(planner->segment->count - first) * AKIN_TILE;
    struct akin_window window = {scan->bounds, first, (uint32_t)AKIN_MIN(left, AKIN_WINDOW)};
    akin_plan_add(planner, &window);
    akin_candidate *found = akin_candidates_reserve(&scan->pending, window.count);
    uint16_t needed = bound_for(scan, safe_threshold(scan) - planner->allowance);
    size_t count = akin_kernels()->sweep(&window, scan->open, needed, found);
    akin_candidate allowance = (uint64_t)(planner->allowance / planner->unit) << 32;
    for (size_t i = 0; i < count; i++)
        found[i] += allowance;
    scan->pending.count += count;
}

/* Nothing is left out unbounded until there are k hits, so there are k whenever k docs qualify. A plan that is
 * approximate already needs no second comparison with the exact one. */
static void plan(struct scan *scan, double threshold, uint32_t first, double other_costs) {
    struct akin_search *search = scan->search;
    if (search->on_trial || scan->planner.allowance > 0)
        other_costs = -1;
    if (search->caution > 0 && akin_top_full(&search->top) && !akin_is_small(scan->planner.segment) &&
        akin_plan_approximate(&scan->planner, threshold, search->caution, other_costs, first))
        search->top.result->exact = false;
    else
        akin_plan_exact(&scan->planner, threshold, first);
}

static void scan_segment(struct scan *scan) {
    const struct akin_segment *segment = scan->planner.segment;
    size_t k = scan->search->top.query->k, crowd = 4 * k + BATCH;
    double other_costs = akin_sweep_cost(segment) + akin_planning_cost(&scan->scorer), planned = -1;
    if (!akin_top_full(&scan->search->top) && !akin_is_small(segment)) {
        seed(scan);
        other_costs += (3 * (double)k + BATCH) * akin_doc_cost(segment);
    }
    for (uint64_t first = 0; first < segment->count; first += AKIN_WINDOW) {
        double threshold = safe_threshold(scan);
        if (threshold > 1.05 * planned)
            plan(scan, planned = threshold, (uint32_t)first, other_costs);
        scan_window(scan, (uint32_t)first);
        if (scan->pending.count >= crowd) {
            score_pending(scan, scan->pending.count > AKIN_WINDOW ? SIZE_MAX : k + 6);
            crowd = 2 * scan->pending.count + 4 * k + BATCH;
        }
    }
    score_pending(scan, SIZE_MAX);
}

static void choose_caution(struct scan *scan) {
    struct akin_search *search = scan->search;
    const struct akin_query *query = search->top.query;
    const struct akin_calibration *calibration = &scan->planner.segment->calibration;
    /* The records that a query is like are what it excludes. */
    if (query->plan == AKIN_PLAN_AUTO && calibration->docs)
        search->caution =
            akin_caution_for(calibration, query->exclude_count > 0, query->k / scan->open_share, query->recall);
}

void akin_scan_part(struct akin_search *search, const struct akin_part *part) {
    const struct akin_segment *segment = part->segment;
    const struct akin_query *query = search->top.query;
    struct scan *scan = thread_scan();
    scan->search = search;
    akin_scorer_bind(&scan->scorer, segment, &query->vector);
    if (!scan->scorer.match_count)
        return;
    size_t words = akin_select_sets(query) * akin_set_words(segment);
    scan->open = akin_grow(scan->open, &scan->open_capacity, words, sizeof *scan->open);
    uint32_t open = akin_select(part, query, scan->open);
    scan->open_share = (double)open / segment->count;
    double affordable = open * akin_doc_cost(segment) - akin_sweep_cost(segment) - akin_planning_cost(&scan->scorer);
    if (open <= query->k || affordable < 0 || !akin_planner_bind(&scan->planner, &scan->scorer, query->k) ||
        affordable < scan->planner.cost * 0.5) {
        score_all(scan);
    } else if (scan->planner.count) {
        choose_caution(scan);
        scan_segment(scan);
    }
}
