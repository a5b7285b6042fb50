#include "tests/unit/index_world.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/bits.h"
#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/model/train.h"
#include "tests/unit/unit.h"

enum { VOCABULARY = 20000, THEMES = 40, NUMBERS = 1000, TAGS = 30, FILTER_RANGES = 4 };

uint32_t world_below(struct world *world, uint32_t limit) {
    return (uint32_t)(akin_random(&world->random) % limit);
}

static struct akin_bytes number_of(struct world *world, double number) {
    char *key = akin_arena_alloc(&world->arena, 8, 1);
    akin_number_key(number, key);
    return (struct akin_bytes){key, 8};
}

/* Some share a prefix longer than any radix key, and one is empty. */
static struct akin_bytes tag_of(struct world *world, uint32_t tag) {
    return akin_bytes_of(tag ? akin_arena_printf(&world->arena, "%0*u", tag % 3 ? 2 : 90, tag) : "");
}

/* Zipf's law, with half of the words from the doc's theme. */
static uint32_t word_of(struct world *world, uint32_t theme) {
    uint32_t rank = (uint32_t)pow(VOCABULARY, world_below(world, 1 << 20) * 0x1p-20);
    return world_below(world, 2) ? rank : (rank + 50 + theme * 431) % VOCABULARY;
}

static void make_terms(struct world *world, struct akin_doc *doc) {
    size_t most = (size_t)world->opts.fields * world->opts.terms;
    uint64_t *keys = akin_arena_alloc(&world->arena, most, sizeof *keys);
    uint32_t *counts = akin_arena_alloc(&world->arena, most, sizeof *counts), theme = world_below(world, THEMES);
    for (unsigned field = 0; field < world->opts.fields; field++) {
        uint32_t longest = field ? world->opts.terms / 6 + 1 : world->opts.terms, begin = doc->term_count;
        uint32_t length = world_below(world, 20) ? longest - world_below(world, longest / 2 + 1) : 0;
        for (uint32_t i = 0; i < length; i++) {
            uint32_t word = word_of(world, theme), at = begin;
            uint64_t key = akin_term_key(field, akin_hash(&word, sizeof word, 0));
            while (at < doc->term_count && keys[at] != key)
                at++;
            if (at == doc->term_count) {
                keys[doc->term_count] = key;
                counts[doc->term_count++] = world_below(world, 300) ? 0 : 1u << world_below(world, 14);
            }
            counts[at]++;
        }
    }
    doc->keys = keys;
    doc->counts = counts;
}

static void make_doc(struct world *world, uint32_t index) {
    struct akin_doc *doc = &world->docs[index];
    if (index && world->opts.copies && !world_below(world, world->opts.copies))
        *doc = world->docs[0];
    else
        make_terms(world, doc);
    doc->id = akin_bytes_of(akin_arena_printf(&world->arena, "doc-of-the-world-%u", index));
    struct akin_attribute *attributes = AKIN_NEW(&world->arena, struct akin_attribute, 4);
    uint32_t count = 0;
    if (world_below(world, 10))
        attributes[count++] = (struct akin_attribute){WORLD_NUMBER, number_of(world, world_below(world, NUMBERS))};
    for (uint32_t tags = world_below(world, 4); tags; tags--)
        attributes[count++] = (struct akin_attribute){WORLD_TAG, tag_of(world, world_below(world, TAGS))};
    doc->attributes = attributes;
    doc->attribute_count = count;
    memset(doc->clusters, 0xff, sizeof doc->clusters);
}

/* Trained on four fifths of the docs, so the rest have terms that it lacks. */
static struct akin_model *make_model(struct world *world) {
    struct akin_df df = {0};
    if (!world->opts.clusters)
        return akin_model_new(0, &df);
    uint32_t count = world->opts.docs - world->opts.docs / 5;
    struct akin_rows *rows = akin_rows_new();
    for (uint32_t i = 0; i < count; i++)
        akin_rows_add(rows, &world->docs[i]);
    akin_rows_df(rows, &df);
    akin_rows_free(rows);
    struct akin_model *model = akin_model_new(count, &df);
    struct akin_train_plan plan = akin_train_plan(count, world->opts.clusters, 1);
    akin_train(model, &plan, world->docs, AKIN_MIN(count, 1000), NULL);
    return model;
}

struct world *world_new(struct world_opts opts) {
    struct world *world = akin_zalloc(1, sizeof *world);
    *world = (struct world){.opts = opts, .random = opts.seed};
    world->docs = AKIN_NEW(&world->arena, struct akin_doc, opts.docs);
    world->vectors = AKIN_NEW(&world->arena, struct akin_vector, opts.docs);
    world->dead = AKIN_NEW(&world->arena, bool, opts.docs);
    for (uint32_t i = 0; i < opts.docs; i++)
        make_doc(world, i);
    world->model = make_model(world);
    for (uint32_t i = 0; i < opts.docs; i++) {
        akin_model_place(world->model, &world->docs[i]);
        world->vectors[i] = akin_model_weigh(world->model, &world->docs[i], &world->arena);
    }
    return world;
}

static void drop_parts(struct world *world) {
    while (world->part_count)
        akin_segment_unref(world->parts[--world->part_count].segment);
}

void world_free(struct world *world) {
    drop_parts(world);
    akin_model_unref(world->model);
    akin_arena_free(&world->arena);
    free(world);
}

static void add_part(struct world *world, uint32_t begin, uint32_t end, uint32_t one_dead_in, bool calibrate) {
    struct akin_rows *rows = akin_rows_new();
    for (uint32_t i = begin; i < end; i++) {
        struct akin_doc doc = world->docs[i];
        if (i % 2)
            memset(doc.clusters, 0xff, sizeof doc.clusters);
        akin_rows_add(rows, &doc);
    }
    struct akin_segment *segment =
        akin_segment_build(rows, world->model, &(struct akin_segment_opts){.calibrate = calibrate});
    uint64_t *dead = AKIN_NEW(&world->arena, uint64_t, akin_bit_words(end - begin));
    for (uint32_t i = begin; i < end; i++) {
        world->dead[i] = one_dead_in && !world_below(world, one_dead_in);
        if (world->dead[i])
            akin_bit_set(dead, (size_t)akin_segment_find(segment, world->docs[i].id));
    }
    world->parts[world->part_count++] = (struct akin_part){segment, one_dead_in ? dead : NULL};
}

void world_split(struct world *world, size_t parts, uint32_t one_dead_in, bool calibrate) {
    drop_parts(world);
    for (uint32_t begin = 0, end; world->part_count < parts; begin = end) {
        end = world->opts.docs - (world->part_count + 1 < parts ? (world->opts.docs - begin) / 4 : 0);
        add_part(world, begin, end, one_dead_in, calibrate && !begin);
    }
}

struct akin_vector world_query(struct world *world, uint32_t likes, uint32_t unlikes) {
    struct akin_vector *parts = AKIN_NEW(&world->arena, struct akin_vector, likes + unlikes);
    for (uint32_t i = 0; i < likes + unlikes; i++)
        parts[i] = world->vectors[world_below(world, world->opts.docs)];
    double weights[AKIN_MAX_FIELDS] = {0}, sum = 0;
    for (unsigned field = 0; field < world->opts.fields; field++)
        sum += weights[field] = world_below(world, 4) + (field == 0 ? 0.01 : 0);
    for (unsigned field = 0; field < world->opts.fields; field++)
        weights[field] /= sum;
    return akin_vector_query(parts, likes, parts + likes, unlikes, weights, &world->arena);
}

static struct akin_bytes bound_of(struct world *world, uint32_t subject) {
    if (subject == AKIN_FILTER_ID)
        return world->docs[world_below(world, world->opts.docs)].id;
    if (subject == WORLD_TAG)
        return tag_of(world, world_below(world, TAGS));
    return number_of(world, world_below(world, subject == WORLD_NUMBER ? NUMBERS : 2 * world->opts.clusters + 4) / 2.0);
}

static struct akin_filter_step range_of(struct world *world) {
    static const uint32_t subjects[] = {WORLD_NUMBER, WORLD_TAG, AKIN_FILTER_ID, AKIN_FILTER_TOPIC};
    struct akin_filter_step step = {.op = AKIN_FILTER_RANGE, .subject = subjects[world_below(world, 4)]};
    if (world_below(world, 3))
        step.low = bound_of(world, step.subject);
    if (world_below(world, 3))
        step.high = world_below(world, 3) ? bound_of(world, step.subject) : step.low;
    step.low_open = !world_below(world, 3);
    step.high_open = !world_below(world, 3);
    return step;
}

const struct akin_filter *world_filter(struct world *world) {
    struct akin_filter *filter = AKIN_NEW(&world->arena, struct akin_filter, 1);
    struct akin_filter_step *steps = AKIN_NEW(&world->arena, struct akin_filter_step, 4 * FILTER_RANGES);
    filter->steps = steps;
    for (size_t ranges = 1 + world_below(world, FILTER_RANGES), depth = 0; ranges || depth > 1;) {
        if (ranges && (depth < 2 || world_below(world, 2))) {
            steps[filter->count++] = range_of(world);
            ranges--;
            depth++;
        } else {
            steps[filter->count++].op = world_below(world, 2) ? AKIN_FILTER_AND : AKIN_FILTER_OR;
            depth--;
        }
        filter->depth = AKIN_MAX(filter->depth, depth);
        if (!world_below(world, 4))
            steps[filter->count++].op = AKIN_FILTER_NOT;
    }
    return filter;
}

struct akin_result world_search(struct world *world, const struct akin_query *query) {
    struct akin_result result = {.hits = AKIN_NEW(&world->arena, struct akin_hit, query->k)};
    akin_search(world->parts, world->part_count, query, &result);
    return result;
}

static bool in_range(const struct akin_filter_step *step, struct akin_bytes value) {
    return (!step->low.data || akin_bytes_compare(value, step->low) >= step->low_open) &&
           (!step->high.data || akin_bytes_compare(step->high, value) >= step->high_open);
}

static bool has_value(const struct akin_doc *doc, const struct akin_filter_step *step) {
    char topic[8];
    akin_number_key(doc->clusters[0] == AKIN_NO_CLUSTER ? 0 : doc->clusters[0] + 1, topic);
    if (step->subject >= AKIN_MAX_FIELDS)
        return in_range(step, step->subject == AKIN_FILTER_ID ? doc->id : (struct akin_bytes){topic, 8});
    for (uint32_t i = 0; i < doc->attribute_count; i++)
        if (doc->attributes[i].field == step->subject && in_range(step, doc->attributes[i].value))
            return true;
    return false;
}

static bool passes(const struct akin_doc *doc, const struct akin_filter *filter) {
    uint32_t stack = 0; /* the top is the lowest bit */
    for (const struct akin_filter_step *step = filter->steps; step < filter->steps + filter->count; step++) {
        if (step->op == AKIN_FILTER_RANGE)
            stack = stack << 1 | has_value(doc, step);
        else if (step->op == AKIN_FILTER_NOT)
            stack ^= 1;
        else
            stack = step->op == AKIN_FILTER_OR ? stack >> 1 | (stack & 1) : stack >> 1 & (stack | ~1u);
    }
    return stack;
}

static bool qualifies(const struct world *world, uint32_t index, const struct akin_query *query) {
    const struct akin_doc *doc = &world->docs[index];
    bool visited = query->plan != AKIN_PLAN_CLUSTERS, excluded = world->dead[index];
    uint32_t k = akin_model_clusters(world->model);
    for (uint32_t i = 0; i < query->cluster_count; i++)
        visited |= doc->clusters[query->clusters[i] / k] == query->clusters[i] % k;
    for (uint32_t i = 0; i < query->exclude_count; i++)
        excluded |= akin_bytes_compare(query->exclude[i], doc->id) == 0;
    excluded |= query->full_topics && k && akin_bit_test(query->full_topics, doc->clusters[0]);
    return visited && !excluded && (!query->filter || passes(doc, query->filter));
}

/* Also gives how far rounding may move it. */
static double true_score(const struct akin_vector *query, const struct akin_vector *doc, double *slack) {
    double score = 0, size = 0;
    for (uint32_t i = 0, j = 0; i < query->count && j < doc->count;) {
        uint64_t ours = query->keys[i], theirs = doc->keys[j];
        if (ours == theirs) {
            score += (double)query->weights[i] * doc->weights[j];
            size += fabs((double)query->weights[i] * doc->weights[j]);
        }
        i += ours <= theirs;
        j += theirs <= ours;
    }
    *slack = size * 1e-5;
    return score;
}

void world_check(struct world *world, const struct akin_query *query, const struct akin_result *result) {
    assert_in_range(result->count, 0, query->k);
    const struct akin_hit **found = akin_zalloc(world->opts.docs, sizeof *found);
    for (const struct akin_hit *hit = result->hits; hit < result->hits + result->count; hit++) {
        assert_true(hit == result->hits || akin_hit_compare(hit - 1, hit) < 0);
        assert_true(hit->score > 0 && hit->score >= query->min_score);
        char id[64];
        snprintf(id, sizeof id, "%.*s", (int)hit->id.len, hit->id.data);
        found[strtoul(strrchr(id, '-') + 1, NULL, 10)] = hit;
    }
    double cut = result->count == query->k ? result->hits[query->k - 1].score : query->min_score;
    for (uint32_t i = 0; i < world->opts.docs; i++) {
        double slack, score = true_score(&query->vector, &world->vectors[i], &slack);
        if (found[i]) {
            assert_true(qualifies(world, i, query));
            assert_true(fabs(found[i]->score - score) <= slack);
            assert_int_equal(found[i]->topic, world->docs[i].clusters[0]);
        } else if (score - slack > cut && qualifies(world, i, query)) {
            fail_msg("doc %u scores %g, above the cut of %g, and is missing", i, score, cut);
        }
    }
    free(found);
}

void world_check_same(const struct akin_result *a, const struct akin_result *b) {
    assert_int_equal(a->count, b->count);
    for (uint32_t i = 0; i < a->count; i++)
        assert_int_equal(akin_hit_compare(&a->hits[i], &b->hits[i]), 0);
}
