#include "lib/index/scan.h"

#include <float.h>
#include <string.h>

#include "lib/base/bits.h"
#include "lib/base/mem.h"
#include "lib/index/pages.h"
#include "lib/index/select.h"

enum {
    WINDOW = 16 * AKIN_TILE, /* docs whose bounds are held at once */
    SEED_SLOTS = 128 * AKIN_TILE,
    SEED_POSTINGS = 1536,
    BATCH = 64, /* docs scored between looks at the threshold */
};

/* Costs, in postings read. */
static const double DOC_COST = 30, WORD_COST = 0.6, SWEEP_COST = 1 / 24.0;

static void score_docs(struct akin_scan *scan, const uint32_t *docs, size_t count) {
    float scores[BATCH];
    akin_score(&scan->scorer, docs, count, scores);
    akin_top_offer(scan->top, scan->scorer.segment, docs, scores, count);
}

static void score_all(struct akin_scan *scan) {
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
static double safe_threshold(const struct akin_scan *scan) {
    return AKIN_MAX(akin_top_threshold(scan->top) * (1 - 1e-5) - FLT_MIN, 0);
}

/* The lowest bound that could reach a score. A doc with a bound of 0 has no positive term. */
static uint16_t bound_for(const struct akin_scan *scan, double score) {
    double units = score / scan->planner.unit;
    return (uint16_t)AKIN_MIN(AKIN_MAX(units, 1), AKIN_FULL_BOUND);
}

static void reserve_pending(struct akin_scan *scan, size_t more) {
    if (scan->pending_count + more <= scan->pending_capacity)
        return;
    scan->pending =
        akin_grow(scan->pending, &scan->pending_capacity, scan->pending_count + more, sizeof *scan->pending);
    scan->ranked = akin_realloc(scan->ranked, scan->pending_capacity, sizeof *scan->ranked);
}

/* Scores up to `limit` pending docs, the most promising first, and drops those that the threshold rules out. */
static void score_pending(struct akin_scan *scan, size_t limit) {
    akin_rank_roughly(scan->pending, scan->pending_count, scan->ranked);
    const akin_candidate *next = scan->ranked, *end = next + scan->pending_count;
    for (size_t batch = BATCH / 4; next < end && limit; batch = AKIN_MIN(2 * batch, BATCH)) {
        akin_candidate least = (uint64_t)bound_for(scan, safe_threshold(scan)) << 32;
        uint32_t docs[BATCH];
        size_t count = 0;
        for (size_t most = AKIN_MIN(batch, limit); next < end && count < most; next++) {
            docs[count] = (uint32_t)*next;
            count += *next >= least;
        }
        score_docs(scan, docs, count);
        limit -= count;
    }
    akin_candidate least = (uint64_t)bound_for(scan, safe_threshold(scan)) << 32;
    for (scan->pending_count = 0; next < end; next++) {
        scan->pending[scan->pending_count] = *next;
        scan->pending_count += *next >= least;
    }
}

/* Adds up the postings that promise the most for their cost. Docs may share a slot: this is only a guess. */
static void gather_seeds(struct akin_scan *scan, size_t budget) {
    unsigned bits = scan->planner.segment->impact_bits;
    reserve_pending(scan, budget);
    size_t count = 0;
    for (size_t i = 0; i < scan->planner.count && budget; i++) {
        struct akin_cursor cursor = scan->planner.lists[i].cursor;
        size_t length = AKIN_MIN((size_t)(cursor.end - cursor.next), budget);
        budget -= length;
        for (size_t at = 0; at < length; at++) {
            uint32_t doc = cursor.next[at] >> bits, impact = cursor.next[at] - (doc << bits);
            scan->bounds[doc % SEED_SLOTS] += (uint16_t)((impact * cursor.factor >> bits) + 1);
            scan->ranked[count++] = doc;
        }
    }
    for (size_t i = 0; i < count; i++) {
        uint16_t *slot = &scan->bounds[scan->ranked[i] % SEED_SLOTS];
        scan->pending[scan->pending_count] = (uint64_t)*slot << 32 | scan->ranked[i];
        scan->pending_count += (*slot != 0) & akin_bit_test(scan->open, scan->ranked[i]);
        *slot = 0;
    }
}

/* Scores a few likely docs, so that the scan starts with a threshold near its last. */
static void seed(struct akin_scan *scan) {
    size_t k = scan->top->query->k;
    gather_seeds(scan, AKIN_MIN(SEED_POSTINGS + 16 * k, (size_t)(scan->planner.cost / 8)));
    akin_rank_roughly(scan->pending, scan->pending_count, scan->ranked);
    size_t count = AKIN_MIN(scan->pending_count, 2 * k + 12);
    for (size_t begin = 0; begin < count; begin += BATCH) {
        uint32_t docs[BATCH];
        size_t size = 0;
        for (size_t i = begin; i < AKIN_MIN(begin + BATCH, count); i++) {
            uint32_t doc = docs[size] = (uint32_t)scan->ranked[i];
            size += akin_bit_test(scan->open, doc);
            scan->open[doc / 64] &= ~(UINT64_C(1) << doc % 64);
        }
        score_docs(scan, docs, size);
    }
    scan->pending_count = 0;
}

static void scan_window(struct akin_scan *scan, uint32_t first) {
    const struct akin_kernels *kernels = akin_kernels();
    struct akin_planner *planner = &scan->planner;
    size_t left = akin_tiles(planner->segment->count - first) * AKIN_TILE;
    struct akin_window window = {scan->bounds, first, (uint32_t)AKIN_MIN(left, WINDOW)};
    kernels->add_postings(&window, planner->cursors, planner->cursor_count, planner->segment->impact_bits);
    if (planner->column_count)
        kernels->add_columns(&window, planner->columns, planner->column_count, planner->column_unit);
    reserve_pending(scan, window.count);
    uint16_t needed = bound_for(scan, safe_threshold(scan));
    scan->pending_count += kernels->sweep(&window, scan->open, needed, scan->pending + scan->pending_count);
}

static void scan_segment(struct akin_scan *scan) {
    if (!scan->bounds)
        scan->bounds = memset(akin_pages(SEED_SLOTS + 1, sizeof(uint16_t)), 0, (SEED_SLOTS + 1) * sizeof(uint16_t));
    if (!akin_top_full(scan->top))
        seed(scan);
    size_t k = scan->top->query->k, crowd = 4 * k + BATCH;
    double planned = -1;
    for (uint64_t first = 0; first < scan->planner.segment->count; first += WINDOW) {
        double threshold = safe_threshold(scan);
        if (threshold > 1.1 * planned)
            akin_plan_exact(&scan->planner, planned = threshold, (uint32_t)first);
        scan_window(scan, (uint32_t)first);
        if (scan->pending_count >= crowd) {
            score_pending(scan, scan->pending_count > WINDOW ? SIZE_MAX : k + 6);
            crowd = 2 * scan->pending_count + 4 * k + BATCH;
        }
    }
    score_pending(scan, SIZE_MAX);
}

void akin_scan_part(struct akin_scan *scan, const struct akin_part *part, struct akin_top *top) {
    const struct akin_segment *segment = part->segment;
    scan->top = top;
    akin_scorer_bind(&scan->scorer, segment, &top->query->vector);
    if (!scan->scorer.match_count)
        return;
    size_t words = akin_select_sets(top->query) * akin_set_words(segment);
    scan->open = akin_grow(scan->open, &scan->open_capacity, words, sizeof *scan->open);
    uint32_t open = akin_select(part, top->query, scan->open);
    double scoring_cost = open * (DOC_COST + WORD_COST * (double)segment->rows->word_capacity / segment->count);
    if (open <= top->query->k || !akin_planner_bind(&scan->planner, &scan->scorer) ||
        scoring_cost < scan->planner.cost + SWEEP_COST * segment->count)
        score_all(scan);
    else if (scan->planner.count)
        scan_segment(scan);
}

void akin_scan_free(struct akin_scan *scan) {
    akin_scorer_free(&scan->scorer);
    akin_planner_free(&scan->planner);
    free(scan->open);
    free(scan->bounds);
    free(scan->pending);
    free(scan->ranked);
}
