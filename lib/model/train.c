#include "lib/model/train.h"

#include <assert.h>
#include <math.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/base/parallel.h"
#include "lib/model/fpf.h"
#include "lib/model/internal.h"
#include "lib/model/sample.h"

/* The sample is a few times the paper's draw of sqrt(K n), within bounds that do not depend on n. */
enum { DRAWS_IN_SAMPLE = 4, SMALLEST_SAMPLE = 20000, LARGEST_SAMPLE = 100000, LEAST_SAMPLED_PER_CLUSTER = 4 };

struct akin_train_plan akin_train_plan(uint64_t records, uint32_t clusters, uint64_t seed) {
    double n = (double)records, k = clusters ? clusters : AKIN_MIN(n / 100, sqrt(10 * n));
    k = floor(AKIN_MAX(1, AKIN_MIN(k, AKIN_MIN(n, AKIN_MAX_CLUSTERS))));
    double wanted = AKIN_MIN(AKIN_MAX(DRAWS_IN_SAMPLE * sqrt(k * n), SMALLEST_SAMPLE), LARGEST_SAMPLE);
    wanted = AKIN_MAX(wanted, LEAST_SAMPLED_PER_CLUSTER * k);
    uint64_t limit = wanted < n ? (uint64_t)(wanted / n * 0x1p64) : UINT64_MAX;
    return (struct akin_train_plan){.seed = seed, .clusters = (uint32_t)k, .sample_limit = limit};
}

uint64_t akin_sample_rank(uint64_t seed, struct akin_bytes id) {
    /* The seed is scrambled, so that no seed that a person would choose repeats the hash that picks the shard. */
    return akin_hash(id.data, id.len, akin_random(&seed));
}

struct ranked {
    uint64_t rank;
    const struct akin_doc *doc;
};

static int compare_ranked(const void *left, const void *right) {
    const struct ranked *a = left, *b = right;
    return a->rank != b->rank ? AKIN_ORDER(a->rank, b->rank) : akin_bytes_compare(a->doc->id, b->doc->id);
}

/* One of the three independent clusterings. */
struct run {
    struct ranked *order; /* the docs that have terms, in this run's random order */
    struct akin_point *points;
    struct akin_fpf fpf;
    bool finished;
};

struct training {
    const struct akin_train_plan *plan;
    struct akin_doc *docs; /* those with terms */
    struct akin_sample sample;
    uint32_t clusters, draw;
    const _Atomic bool *stop;
    struct run runs[AKIN_CLUSTERINGS];
};

static void cluster_range(void *context, size_t begin, size_t end, unsigned worker) {
    (void)worker;
    struct training *training = context;
    uint32_t count = training->sample.count;
    for (size_t r = begin; r < end; r++) {
        struct run *run = &training->runs[r];
        uint64_t seed = akin_hash(&(uint8_t){(uint8_t)r}, 1, training->plan->seed);
        run->order = akin_alloc(count, sizeof *run->order);
        for (uint32_t i = 0; i < count; i++)
            run->order[i] = (struct ranked){akin_sample_rank(seed, training->docs[i].id), &training->docs[i]};
        qsort(run->order, count, sizeof *run->order, compare_ranked);
        run->points = akin_alloc(count, sizeof *run->points);
        for (uint32_t i = 0; i < count; i++)
            run->points[i] = training->sample.points[run->order[i].doc - training->docs];
        run->fpf = (struct akin_fpf){.points = run->points,
                                     .count = count,
                                     .term_count = training->sample.term_count,
                                     .clusters = training->clusters,
                                     .draw = training->draw,
                                     .stop = training->stop,
                                     .medoids = akin_alloc(training->clusters, sizeof(uint32_t)),
                                     .cluster_of = akin_alloc(count, sizeof(uint32_t))};
        run->finished = akin_fpf_run(&run->fpf);
    }
}

static void free_training(struct training *training) {
    for (struct run *run = training->runs; run < training->runs + AKIN_CLUSTERINGS; run++) {
        free(run->order);
        free(run->points);
        free(run->fpf.medoids);
        free(run->fpf.cluster_of);
    }
    akin_arena_free(&training->sample.arena);
    free(training->docs);
}

/* `center` is numbered as in the model. */
static const struct akin_point *center_point(const struct training *training, uint32_t center) {
    const struct akin_fpf *fpf = &training->runs[center / training->clusters].fpf;
    return &fpf->points[fpf->medoids[center % training->clusters]];
}

static void keep_center_terms(struct akin_model *model, const struct training *training) {
    const struct akin_sample *sample = &training->sample;
    bool *seen = akin_zalloc(sample->term_count, sizeof *seen);
    uint64_t *keys = akin_alloc(sample->term_count, sizeof *keys);
    size_t count = 0;
    for (uint32_t c = 0; c < AKIN_CLUSTERINGS * training->clusters; c++) {
        const struct akin_point *center = center_point(training, c);
        for (uint32_t i = 0; i < center->count; i++) {
            if (!seen[center->terms[i]])
                keys[count++] = sample->keys[center->terms[i]];
            seen[center->terms[i]] = true;
        }
    }
    qsort(keys, count, sizeof *keys, akin_compare_keys);
    akin_lexicon_init(&model->center_terms, keys, count);
    free(seen);
}

/* A copy of a sampled point, with its terms numbered as the model numbers them, and rising. */
static struct akin_point keep_center(struct akin_model *model, const struct akin_point *point, const uint64_t *keys) {
    struct akin_point center = {point->count, AKIN_NEW(&model->arena, uint32_t, point->count),
                                AKIN_NEW(&model->arena, int16_t, point->count)};
    uint64_t *pairs = akin_alloc(point->count, sizeof *pairs);
    for (uint32_t i = 0; i < point->count; i++)
        pairs[i] = keys[point->terms[i]];
    akin_lexicon_find(&model->center_terms, pairs, point->count, center.terms);
    for (uint32_t i = 0; i < point->count; i++)
        pairs[i] = (uint64_t)center.terms[i] << 16 | (uint16_t)point->weights[i];
    qsort(pairs, point->count, sizeof *pairs, akin_compare_keys);
    for (uint32_t i = 0; i < point->count; i++) {
        center.terms[i] = (uint32_t)(pairs[i] >> 16);
        center.weights[i] = (int16_t)(pairs[i] & INT16_MAX);
    }
    free(pairs);
    return center;
}

static void keep_centers(struct akin_model *model, const struct training *training) {
    keep_center_terms(model, training);
    model->clusters = training->clusters;
    uint32_t count = AKIN_CLUSTERINGS * model->clusters;
    model->centers = AKIN_NEW(&model->arena, struct akin_point, count);
    for (uint32_t c = 0; c < count; c++)
        model->centers[c] = keep_center(model, center_point(training, c), training->sample.keys);
    model->columns = akin_columns_new(model->centers, count, model->center_terms.count);
}

struct word {
    int32_t weight;
    uint64_t key;
};

static int compare_words(const void *left, const void *right) {
    const struct word *a = left, *b = right;
    return a->weight != b->weight ? AKIN_ORDER(b->weight, a->weight) : AKIN_ORDER(a->key, b->key);
}

/* Chooses the center's terms that are heaviest in the cluster's sum. */
static void choose_words(struct akin_topic *topic, const struct akin_point *center, const uint64_t *keys,
                         const int32_t *sum) {
    struct word *words = akin_alloc(center->count, sizeof *words);
    for (uint32_t i = 0; i < center->count; i++)
        words[i] = (struct word){sum[center->terms[i]], keys[center->terms[i]]};
    qsort(words, center->count, sizeof *words, compare_words);
    topic->key_count = AKIN_MIN(center->count, AKIN_TOPIC_WORDS);
    for (uint32_t i = 0; i < topic->key_count; i++)
        topic->keys[i] = words[i].key;
    free(words);
}

static void keep_topics(struct akin_model *model, const struct training *training) {
    const struct run *run = &training->runs[0];
    struct akin_members members = akin_members_group(run->fpf.cluster_of, run->fpf.count, model->clusters);
    int32_t *sum = akin_zalloc(run->fpf.term_count, sizeof *sum);
    model->topics = AKIN_NEW(&model->arena, struct akin_topic, model->clusters);
    for (uint32_t c = 0; c < model->clusters; c++) {
        struct akin_bytes id = run->order[run->fpf.medoids[c]].doc->id;
        model->topics[c].medoid = akin_arena_copy(&model->arena, id.data, id.len);
        model->topics[c].words = "";
        akin_members_sum(&members, c, run->points, 1, sum);
        choose_words(&model->topics[c], center_point(training, c), training->sample.keys, sum);
        akin_members_sum(&members, c, run->points, -1, sum);
    }
    free(sum);
    akin_members_free(&members);
}

bool akin_train(struct akin_model *model, const struct akin_train_plan *plan, const struct akin_doc *sample,
                size_t count, const _Atomic bool *stop) {
    assert(model->clusters == 0 && plan->clusters <= AKIN_MAX_CLUSTERS);
    struct training training = {.plan = plan, .docs = akin_alloc(count, sizeof *training.docs), .stop = stop};
    uint32_t usable = 0;
    for (size_t i = 0; i < count; i++)
        if (sample[i].term_count)
            training.docs[usable++] = sample[i];
    training.clusters = AKIN_MIN(plan->clusters, usable);
    bool finished = true;
    if (training.clusters) {
        /* At most half of the sample, so that the draws differ and there are records left to join. */
        double draw = AKIN_MIN(sqrt((double)training.clusters * (double)model->records), 0.5 * usable);
        training.draw = AKIN_MAX((uint32_t)draw, training.clusters);
        training.sample = akin_sample_new(model, training.docs, usable);
        akin_parallel(AKIN_CLUSTERINGS, 1, cluster_range, &training);
        for (unsigned r = 0; r < AKIN_CLUSTERINGS; r++)
            finished &= training.runs[r].finished;
        if (finished) {
            keep_centers(model, &training);
            keep_topics(model, &training);
        }
    }
    free_training(&training);
    return finished;
}
