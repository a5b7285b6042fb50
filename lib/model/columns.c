#include "lib/model/columns.h"

#include <assert.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/model/kernels.h"

enum {
    WEIGHT_BITS = 11,
    /* A term that one point in this many has is quicker to add as a dense column than posting by posting. */
    DENSE_SHARE = 16,
    COLUMNS_AT_ONCE = 16,
};

/* A term has the entries from starts[term] to starts[term + 1]. Those of a rare term are postings: the point's
 * number above its weight. A frequent term has two: 0, which no posting is, then its dense column's number above
 * the step, the weight that 1 stands for in that column. */
struct akin_columns {
    uint32_t count, width; /* points, and those rounded up to whole blocks */
    uint32_t term_count, dense_count;
    uint32_t *starts, *entries;
    uint8_t *dense, *dense_memory;
};

static uint32_t entry_of(uint32_t number, uint32_t weight) {
    return number << WEIGHT_BITS | weight;
}

static uint32_t entry_number(uint32_t entry) {
    return entry >> WEIGHT_BITS;
}

static int32_t entry_weight(uint32_t entry) {
    return (int32_t)(entry & ((1 << WEIGHT_BITS) - 1));
}

void akin_point_round(const float *weights, size_t count, double length, int16_t *rounded) {
    float scale = (float)(AKIN_POINT_LENGTH / length);
    for (size_t i = 0; i < count; i++) {
        float exact = fabsf(weights[i]) * scale + 0.5F;
        int size = exact < AKIN_POINT_LENGTH ? AKIN_MAX((int)exact, 1) : AKIN_POINT_LENGTH;
        rounded[i] = (int16_t)(weights[i] < 0 ? -size : size);
    }
}

void akin_point_scale(const float *weights, size_t count, int16_t *rounded) {
    double squares = 0;
    for (size_t i = 0; i < count; i++)
        squares += (double)weights[i] * weights[i];
    akin_point_round(weights, count, squares > 0 ? sqrt(squares) : 1, rounded);
}

struct tally {
    uint32_t points;
    uint16_t heaviest;
    bool dense;
};

static struct tally *tally_terms(const struct akin_point *points, uint32_t count, uint32_t term_count) {
    struct tally *tallies = akin_zalloc(term_count, sizeof *tallies);
    for (const struct akin_point *point = points; point < points + count; point++) {
        for (uint32_t i = 0; i < point->count; i++) {
            struct tally *tally = &tallies[point->terms[i]];
            tally->points++;
            tally->heaviest = AKIN_MAX(tally->heaviest, (uint16_t)point->weights[i]);
        }
    }
    return tallies;
}

/* Allocates everything, and writes the entries of the frequent terms. */
static void lay_out(struct akin_columns *columns, struct tally *tallies) {
    columns->starts = akin_alloc(columns->term_count + 2, sizeof *columns->starts);
    size_t entries = 0;
    for (uint32_t term = 0; term < columns->term_count; term++) {
        columns->starts[term] = (uint32_t)entries;
        tallies[term].dense = tallies[term].points > columns->width / DENSE_SHARE;
        entries += tallies[term].dense ? 2 : tallies[term].points;
    }
    assert(entries <= UINT32_MAX);
    columns->starts[columns->term_count] = columns->starts[columns->term_count + 1] = (uint32_t)entries;
    columns->entries = akin_alloc(entries, sizeof *columns->entries);
    for (uint32_t term = 0; term < columns->term_count; term++) {
        if (!tallies[term].dense)
            continue;
        uint32_t *entry = &columns->entries[columns->starts[term]];
        entry[0] = 0;
        entry[1] = entry_of(columns->dense_count++, (tallies[term].heaviest + UINT8_MAX - 1U) / UINT8_MAX);
    }
    assert(columns->dense_count <= AKIN_MAX_POINTS);
    columns->dense_memory = akin_zalloc((size_t)columns->dense_count * columns->width + AKIN_COLUMN_BLOCK, 1);
    columns->dense = columns->dense_memory + -(uintptr_t)columns->dense_memory % AKIN_COLUMN_BLOCK;
}

static uint8_t *dense_column(const struct akin_columns *columns, uint32_t entry) {
    return columns->dense + (size_t)entry_number(entry) * columns->width;
}

struct akin_columns *akin_columns_new(const struct akin_point *points, uint32_t count, uint32_t term_count) {
    assert(count <= AKIN_MAX_POINTS);
    struct akin_columns *columns = akin_zalloc(1, sizeof *columns);
    columns->count = count;
    columns->width = (count + AKIN_COLUMN_BLOCK - 1) / AKIN_COLUMN_BLOCK * AKIN_COLUMN_BLOCK;
    columns->term_count = term_count;
    struct tally *tallies = tally_terms(points, count, term_count);
    lay_out(columns, tallies);
    for (uint32_t p = count; p--;) {
        for (uint32_t i = 0; i < points[p].count; i++) {
            uint32_t term = points[p].terms[i], *entries = &columns->entries[columns->starts[term]];
            int32_t weight = points[p].weights[i];
            if (tallies[term].dense) {
                int32_t step = entry_weight(entries[1]), steps = (weight + step / 2) / step;
                dense_column(columns, entries[1])[akin_column_offset(p)] = (uint8_t)AKIN_MAX(steps, 1);
            } else {
                entries[--tallies[term].points] = entry_of(p, (uint32_t)weight);
            }
        }
    }
    free(tallies);
    return columns;
}

void akin_columns_free(struct akin_columns *columns) {
    if (!columns)
        return;
    free(columns->starts);
    free(columns->entries);
    free(columns->dense_memory);
    free(columns);
}

size_t akin_columns_bytes(const struct akin_columns *columns) {
    size_t words = (size_t)columns->term_count + columns->starts[columns->term_count];
    return words * sizeof(uint32_t) + (size_t)columns->dense_count * columns->width;
}

int32_t *akin_columns_scores(const struct akin_columns *columns) {
    return akin_alloc(columns->width, sizeof(int32_t));
}

/* Dense columns that wait to be added in one pass over the scores. */
struct pending {
    size_t count;
    const uint8_t *columns[COLUMNS_AT_ONCE];
    int16_t factors[COLUMNS_AT_ONCE];
};

static void add_pending(struct pending *pending, size_t width, int32_t *scores) {
    if (pending->count % 2) {
        pending->columns[pending->count] = pending->columns[0];
        pending->factors[pending->count++] = 0;
    }
    akin_column_kernels(akin_simd())->add(pending->columns, pending->factors, pending->count, width, scores);
    pending->count = 0;
}

void akin_columns_score(const struct akin_columns *columns, const struct akin_point *query, int32_t *scores) {
    for (uint32_t i = 0; i < query->count; i++)
        __builtin_prefetch(&columns->entries[columns->starts[query->terms[i]]]);
    memset(scores, 0, columns->width * sizeof *scores);
    struct pending pending = {0};
    for (uint32_t i = 0; i < query->count; i++) {
        const uint32_t *entry = &columns->entries[columns->starts[query->terms[i]]];
        const uint32_t *end = &columns->entries[columns->starts[query->terms[i] + 1]];
        int32_t weight = query->weights[i];
        if (entry < end && *entry == 0) {
            pending.columns[pending.count] = dense_column(columns, entry[1]);
            pending.factors[pending.count] = (int16_t)(weight * entry_weight(entry[1]));
            if (++pending.count == COLUMNS_AT_ONCE)
                add_pending(&pending, columns->width, scores);
            continue;
        }
        for (; entry < end; entry++)
            scores[entry_number(*entry)] += weight * entry_weight(*entry);
    }
    if (pending.count)
        add_pending(&pending, columns->width, scores);
}

uint32_t akin_best_score(const int32_t *scores, uint32_t count) {
    const struct akin_column_kernels *kernels = akin_column_kernels(akin_simd());
    int32_t highest = kernels->highest(scores, count);
    return highest == INT32_MIN ? 0 : (uint32_t)kernels->first_above(scores, count, highest - 1);
}

static bool ranks_after(const int32_t *scores, uint32_t a, uint32_t b) {
    return scores[a] != scores[b] ? scores[a] < scores[b] : a > b;
}

/* The heap has its worst position at the root. */
static void sift_down(const int32_t *scores, uint32_t *heap, uint32_t size, uint32_t at, uint32_t position) {
    for (uint32_t child; (child = 2 * at + 1) < size; at = child) {
        child += child + 1 < size && ranks_after(scores, heap[child + 1], heap[child]);
        if (!ranks_after(scores, heap[child], position))
            break;
        heap[at] = heap[child];
    }
    heap[at] = position;
}

void akin_best_scores(const int32_t *scores, uint32_t count, uint32_t wanted, uint32_t *best) {
    assert(wanted <= count);
    if (wanted == 0)
        return;
    for (uint32_t i = wanted; i--;)
        sift_down(scores, best, wanted, i, i);
    const struct akin_column_kernels *kernels = akin_column_kernels(akin_simd());
    for (uint32_t i = wanted; (i += (uint32_t)kernels->first_above(scores + i, count - i, scores[best[0]])) < count;)
        sift_down(scores, best, wanted, 0, i++);
    for (uint32_t size = wanted; --size;) {
        uint32_t last = best[size];
        best[size] = best[0];
        sift_down(scores, best, size, 0, last);
    }
}
