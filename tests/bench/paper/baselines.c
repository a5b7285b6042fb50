#include "tests/bench/paper/baselines.h"

#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/model/lexicon.h"
#include "lib/model/sample.h"
#include "tests/bench/paper/lists.h"

/* K-means ends when fewer than one record in SETTLED moves, or after MOST_PASSES. */
enum { SETTLED = 100, MOST_PASSES = 20 };

const double BASELINE_SCALES[BASELINE_CELLS][AKIN_MAX_FIELDS] = {{1, .5, .5}, {.5, 1, .5}, {.5, .5, 1}, {1, 1, 1}};

struct cell {
    struct akin_columns *leaders;
    uint32_t *cluster_of;
    struct lists lists;
};

struct baseline {
    uint32_t records, clusters;
    struct akin_lexicon terms;
    struct cell cells[BASELINE_CELLS];
};

unsigned baseline_cell(const double *weights) {
    unsigned cell = 0;
    while (cell < BENCH_TEXT_FIELDS && weights[cell] <= 0.5)
        cell++;
    return cell;
}

/* Numbers the sample's terms by a lexicon, through which queries find them. */
static void renumber(struct akin_sample *sample, struct akin_lexicon *terms) {
    uint64_t *keys = akin_alloc(sample->term_count, sizeof *keys);
    memcpy(keys, sample->keys, sample->term_count * sizeof *keys);
    qsort(keys, sample->term_count, sizeof *keys, akin_compare_keys);
    akin_lexicon_init(terms, keys, sample->term_count);
    uint32_t *numbers = AKIN_NEW(&sample->arena, uint32_t, sample->term_count);
    akin_lexicon_find(terms, sample->keys, sample->term_count, numbers);
    for (struct akin_point *point = sample->points; point < sample->points + sample->count; point++)
        for (uint32_t i = 0; i < point->count; i++)
            point->terms[i] = numbers[point->terms[i]];
}

/* The point in the direction of these weights. It borrows the terms. */
static struct akin_point point_of(uint32_t *terms, const float *weights, uint32_t count, struct akin_arena *arena) {
    struct akin_point point = {count, terms, akin_arena_alloc(arena, count, sizeof *point.weights)};
    akin_point_scale(weights, count, point.weights);
    return point;
}

static struct akin_point *scale_fields(const struct baseline *baseline, const struct akin_sample *sample,
                                       const double *scales, struct akin_arena *arena) {
    struct akin_point *points = AKIN_NEW(arena, struct akin_point, sample->count);
    float *weights = AKIN_NEW(arena, float, sample->term_count);
    for (uint32_t p = 0; p < sample->count; p++) {
        struct akin_point point = sample->points[p];
        for (uint32_t i = 0; i < point.count; i++)
            weights[i] = (float)(point.weights[i] * scales[akin_key_field(baseline->terms.keys[point.terms[i]])]);
        points[p] = point_of(point.terms, weights, point.count, arena);
    }
    return points;
}

static struct akin_columns *random_leaders(const struct baseline *baseline, const struct akin_point *points,
                                           uint64_t *seed) {
    struct akin_point *leaders = akin_alloc(baseline->clusters, sizeof *leaders);
    for (uint32_t p = 0, chosen = 0; chosen < baseline->clusters; p++)
        if (akin_random(seed) % (baseline->records - p) < baseline->clusters - chosen)
            leaders[chosen++] = points[p];
    struct akin_columns *columns = akin_columns_new(leaders, baseline->clusters, baseline->terms.count);
    free(leaders);
    return columns;
}

/* Returns how many records moved. */
static uint32_t assign(const struct baseline *baseline, struct cell *cell, const struct akin_point *points) {
    int32_t *scores = akin_columns_scores(cell->leaders);
    uint32_t moved = 0;
    for (uint32_t p = 0; p < baseline->records; p++) {
        akin_columns_score(cell->leaders, &points[p], scores);
        uint32_t nearest = akin_best_score(scores, baseline->clusters);
        moved += nearest != cell->cluster_of[p];
        cell->cluster_of[p] = nearest;
    }
    free(scores);
    return moved;
}

static struct akin_columns *centroids(const struct baseline *baseline, const struct cell *cell,
                                      const struct akin_point *points) {
    struct akin_arena arena = {0};
    struct akin_members members = akin_members_group(cell->cluster_of, baseline->records, baseline->clusters);
    struct akin_point *leaders = AKIN_NEW(&arena, struct akin_point, baseline->clusters);
    int32_t *sum = AKIN_NEW(&arena, int32_t, baseline->terms.count);
    uint32_t *terms = AKIN_NEW(&arena, uint32_t, baseline->terms.count);
    float *weights = AKIN_NEW(&arena, float, baseline->terms.count);
    for (uint32_t c = 0; c < baseline->clusters; c++) {
        akin_members_sum(&members, c, points, 1, sum);
        uint32_t count = 0;
        for (uint32_t m = members.starts[c]; m < members.starts[c + 1]; m++) {
            struct akin_point member = points[members.members[m]];
            for (const uint32_t *term = member.terms; term < member.terms + member.count; term++) {
                if (sum[*term] == 0)
                    continue;
                terms[count] = *term;
                weights[count++] = (float)sum[*term];
                sum[*term] = 0;
            }
        }
        leaders[c] = point_of(akin_arena_copy(&arena, terms, count * sizeof *terms), weights, count, &arena);
    }
    struct akin_columns *columns = akin_columns_new(leaders, baseline->clusters, baseline->terms.count);
    akin_members_free(&members);
    akin_arena_free(&arena);
    return columns;
}

struct baseline *baseline_cluster(const struct bench_corpus *corpus, enum baseline_method method, uint64_t seed) {
    struct baseline *baseline = akin_zalloc(1, sizeof *baseline);
    baseline->records = corpus->count;
    baseline->clusters = akin_model_clusters(corpus->model);
    struct akin_sample sample = akin_sample_new(corpus->model, corpus->docs, corpus->count);
    renumber(&sample, &baseline->terms);
    for (unsigned c = 0; c < BASELINE_CELLS; c++) {
        struct cell *cell = &baseline->cells[c];
        struct akin_arena arena = {0};
        const struct akin_point *points = scale_fields(baseline, &sample, BASELINE_SCALES[c], &arena);
        cell->cluster_of = akin_zalloc(corpus->count, sizeof *cell->cluster_of);
        cell->leaders = random_leaders(baseline, points, &seed);
        uint32_t passes = method == CELLDEC ? MOST_PASSES : 1;
        for (uint32_t moved = corpus->count; passes && moved >= corpus->count / SETTLED; passes--) {
            moved = assign(baseline, cell, points);
            akin_columns_free(cell->leaders);
            cell->leaders = centroids(baseline, cell, points);
        }
        akin_arena_free(&arena);
    }
    akin_arena_free(&sample.arena);
    return baseline;
}

void baseline_pack(struct baseline *baseline, const struct bench_corpus *corpus) {
    for (struct cell *cell = baseline->cells; cell < baseline->cells + BASELINE_CELLS; cell++) {
        struct akin_rows *rows = akin_rows_new();
        for (uint32_t p = 0; p < corpus->count; p++) {
            struct akin_doc doc = corpus->docs[p];
            for (unsigned clustering = 0; clustering < AKIN_CLUSTERINGS; clustering++)
                doc.clusters[clustering] = (uint16_t)cell->cluster_of[p];
            akin_rows_add(rows, &doc);
        }
        struct akin_segment *segment = akin_segment_build(rows, corpus->model, &(struct akin_segment_opts){0});
        lists_init(&cell->lists, segment, baseline->clusters);
    }
}

void baseline_free(struct baseline *baseline) {
    for (struct cell *cell = baseline->cells; cell < baseline->cells + BASELINE_CELLS; cell++) {
        akin_columns_free(cell->leaders);
        free(cell->cluster_of);
        lists_free(&cell->lists);
    }
    akin_lexicon_free(&baseline->terms);
    free(baseline);
}

size_t baseline_bytes(const struct baseline *baseline) {
    size_t bytes = 0;
    for (unsigned c = 0; c < BASELINE_CELLS; c++)
        bytes += akin_columns_bytes(baseline->cells[c].leaders);
    return bytes;
}

void baseline_search(void *context, const struct akin_query *query, struct akin_result *result) {
    const struct baseline_search *search = context;
    struct cell *cell = &search->baseline->cells[search->cell];
    const struct akin_vector *guide = &search->guides[query - search->queries].vector;
    struct akin_arena arena = {0};
    struct akin_point point = point_of(AKIN_NEW(&arena, uint32_t, guide->count), guide->weights, guide->count, &arena);
    akin_lexicon_find(&search->baseline->terms, guide->keys, guide->count, point.terms);
    int32_t *scores = akin_columns_scores(cell->leaders);
    akin_columns_score(cell->leaders, &point, scores);
    uint32_t visit = AKIN_MIN(search->visit, search->baseline->clusters), *best = AKIN_NEW(&arena, uint32_t, visit);
    akin_best_scores(scores, search->baseline->clusters, visit, best);
    lists_search(&cell->lists, best, visit, query, result);
    free(scores);
    akin_arena_free(&arena);
}
