#include "lib/model/fpf.h"

#include <stdatomic.h>

#include "lib/base/mem.h"
#include "lib/base/parallel.h"

struct akin_members akin_members_group(const uint32_t *cluster_of, uint32_t count, uint32_t clusters) {
    struct akin_members out = {akin_zalloc(clusters + 3, sizeof(uint32_t)), akin_alloc(count, sizeof(uint32_t))};
    for (uint32_t p = 0; p < count; p++)
        out.starts[cluster_of[p] + 2]++;
    for (uint32_t c = 2; c < clusters + 2; c++)
        out.starts[c + 1] += out.starts[c];
    for (uint32_t p = 0; p < count; p++)
        out.members[out.starts[cluster_of[p] + 1]++] = p;
    return out;
}

void akin_members_free(struct akin_members *members) {
    free(members->starts);
    free(members->members);
}

void akin_members_sum(const struct akin_members *members, uint32_t cluster, const struct akin_point *points, int sign,
                      int32_t *sum) {
    for (uint32_t m = members->starts[cluster]; m < members->starts[cluster + 1]; m++) {
        struct akin_point point = points[members->members[m]];
        for (uint32_t i = 0; i < point.count; i++)
            sum[point.terms[i]] += sign * point.weights[i];
    }
}

static bool stopped(const struct akin_fpf *fpf) {
    return fpf->stop && atomic_load_explicit(fpf->stop, memory_order_relaxed);
}

/* Chooses the first centers, and gives each point of the draw to its nearest. */
static void furthest_point_first(const struct akin_fpf *fpf) {
    struct akin_columns *columns = akin_columns_new(fpf->points, fpf->draw, fpf->term_count);
    int32_t *scores = akin_columns_scores(columns);
    /* Minus the similarity to the nearest center so far. A center's own is lowest, so that not even among
     * duplicates is it chosen twice. */
    int32_t *distances = akin_zalloc(fpf->draw, sizeof *distances);
    for (uint32_t p = 0; p < fpf->draw; p++)
        fpf->cluster_of[p] = fpf->clusters;
    for (uint32_t c = 0; c < fpf->clusters && !stopped(fpf); c++) {
        uint32_t center = akin_best_score(distances, fpf->draw);
        fpf->medoids[c] = center;
        fpf->cluster_of[center] = c;
        distances[center] = INT32_MIN;
        akin_columns_score(columns, &fpf->points[center], scores);
        for (uint32_t p = 0, draw = fpf->draw; p < draw; p++) {
            if (-scores[p] < distances[p]) {
                distances[p] = -scores[p];
                fpf->cluster_of[p] = c;
            }
        }
    }
    free(distances);
    free(scores);
    akin_columns_free(columns);
}

struct batch {
    const struct akin_fpf *fpf;
    uint32_t begin, end; /* the points that join */
    struct akin_columns *centers;
    struct akin_members members;
    int32_t **sums; /* for each worker: NULL, or zeros by term */
};

static void join_range(void *context, size_t begin, size_t end, unsigned worker) {
    (void)worker;
    const struct batch *batch = context;
    const struct akin_fpf *fpf = batch->fpf;
    int32_t *scores = akin_columns_scores(batch->centers);
    for (size_t p = batch->begin + begin; p < batch->begin + end && !stopped(fpf); p++) {
        akin_columns_score(batch->centers, &fpf->points[p], scores);
        uint32_t nearest = akin_best_score(scores, fpf->clusters);
        fpf->cluster_of[p] = scores[nearest] ? nearest : fpf->clusters;
    }
    free(scores);
}

static void join(struct batch *batch) {
    const struct akin_fpf *fpf = batch->fpf;
    struct akin_point *centers = akin_alloc(fpf->clusters, sizeof *centers);
    for (uint32_t c = 0; c < fpf->clusters; c++)
        centers[c] = fpf->points[fpf->medoids[c]];
    batch->centers = akin_columns_new(centers, fpf->clusters, fpf->term_count);
    free(centers);
    akin_parallel(batch->end - batch->begin, 512, join_range, batch);
    akin_columns_free(batch->centers);
}

static uint32_t medoid_of(const struct batch *batch, uint32_t cluster, int32_t *sum) {
    const struct akin_members *members = &batch->members;
    akin_members_sum(members, cluster, batch->fpf->points, 1, sum);
    uint32_t medoid = 0;
    int64_t best = -1;
    for (uint32_t m = members->starts[cluster]; m < members->starts[cluster + 1]; m++) {
        struct akin_point point = batch->fpf->points[members->members[m]];
        /* Without its product with itself, which differs between members only by rounding. */
        int64_t dot = 0;
        for (uint32_t i = 0; i < point.count; i++)
            dot += (int64_t)point.weights[i] * (sum[point.terms[i]] - point.weights[i]);
        if (dot > best) {
            best = dot;
            medoid = members->members[m];
        }
    }
    akin_members_sum(members, cluster, batch->fpf->points, -1, sum);
    return medoid;
}

static void elect_range(void *context, size_t begin, size_t end, unsigned worker) {
    const struct batch *batch = context;
    const struct akin_members *members = &batch->members;
    if (!batch->sums[worker])
        batch->sums[worker] = akin_zalloc(batch->fpf->term_count, sizeof(int32_t));
    for (uint32_t c = (uint32_t)begin; c < end; c++) {
        uint32_t size = members->starts[c + 1] - members->starts[c];
        if (size > 2 && members->members[members->starts[c + 1] - 1] >= batch->begin)
            batch->fpf->medoids[c] = medoid_of(batch, c, batch->sums[worker]);
    }
}

static void elect(struct batch *batch) {
    batch->members = akin_members_group(batch->fpf->cluster_of, batch->end, batch->fpf->clusters);
    akin_parallel(batch->fpf->clusters, 64, elect_range, batch);
    akin_members_free(&batch->members);
}

bool akin_fpf_run(const struct akin_fpf *fpf) {
    furthest_point_first(fpf);
    struct batch batch = {.fpf = fpf, .end = fpf->draw, .sums = akin_zalloc(akin_cores(), sizeof *batch.sums)};
    while (!stopped(fpf)) {
        elect(&batch);
        if (batch.end == fpf->count)
            break;
        /* Each batch doubles the clusters, so all elections together cost about twice the last one. */
        batch.begin = batch.end;
        batch.end = AKIN_MIN(2 * batch.end, fpf->count);
        join(&batch);
    }
    for (unsigned worker = 0; worker < akin_cores(); worker++)
        free(batch.sums[worker]);
    free(batch.sums);
    return !stopped(fpf);
}
