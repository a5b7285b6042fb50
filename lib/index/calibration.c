/* Makes queries of several kinds from the segment's docs, and runs each exactly and then with rising caution until
 * nothing is missed. A caution's recall is that of the kind that fares worst, less the sampling error. */
#include "lib/index/calibration.h"

#include <math.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/base/parallel.h"
#include "lib/index/layout.h"
#include "lib/index/scan.h"
#include "lib/measure/measure.h"

enum {
    VERSION = 3,           /* raise it whenever a caution comes to mean another plan */
    FEWEST_WORDS = 500000, /* in the rows of a segment worth measuring */
    FEWEST_TRIALS = 8,     /* for any promise */
    FEWEST_OF_A_KIND = 60, /* for a kind to be judged alone */
    MOST_KEYWORDS = 128,
    DOCS_FOR_MORE_TRIALS = 250000,
};

/* A kind of query is any sum of these. */
enum { ONE_FIELD = 1, KEYWORDS = 2, KINDS = 4 };

static const double CAUTIONS[AKIN_CAUTIONS] = {0.7, 1, 1.1, 1.2, 1.35, 1.5, 1.7, 2, 2.4, 3};
static const struct { uint32_t k, trials; } DEPTHS[AKIN_DEPTHS] = {{10, 640}, {100, 96}, {1000, 24}};

struct trial {
    unsigned depth, kind;
    uint32_t hits; /* of the exact answer; 0 if the trial says nothing */
    uint32_t misses[AKIN_CAUTIONS];
};

struct study {
    struct akin_segment *segment;
    struct trial *trials;
    size_t count;
    const _Atomic bool *stop;
};

static double uniform(uint64_t *seed) {
    return (double)((akin_random(seed) >> 11) + 1) * 0x1p-53;
}

/* Adds words of one field at random, until there are `wanted`. Returns how many there are. */
static size_t add_words(const struct akin_doc *doc, unsigned field, uint64_t *words, size_t count, size_t wanted,
                        uint64_t *seed) {
    size_t left = 0;
    for (uint32_t i = 0; i < doc->term_count; i++)
        left += akin_key_field(doc->keys[i]) == field;
    for (uint32_t i = 0; i < doc->term_count && left; i++) {
        bool take = akin_key_field(doc->keys[i]) == field && akin_random(seed) % left-- < wanted - count;
        for (size_t before = 0; take && before < count; before++)
            take = words[before] != doc->keys[i] << 6;
        if (take)
            words[count++] = doc->keys[i] << 6;
    }
    return count;
}

/* Drawn by its length. */
static unsigned some_field(const struct akin_doc *doc, uint64_t *seed) {
    return akin_key_field(doc->keys[akin_random(seed) % doc->term_count]);
}

/* Some of the doc's words, as free text: the same in each field of the doc. Half of the time they start with the
 * first field, which mostly names the subject, as a searcher would. */
static struct akin_doc keywords_of(const struct akin_doc *doc, uint64_t *seed, struct akin_arena *arena) {
    size_t wanted = (size_t)(4 * pow(MOST_KEYWORDS / 4.0, uniform(seed))), count = 0;
    uint64_t words[MOST_KEYWORDS];
    if (akin_random(seed) % 2)
        count = add_words(doc, akin_key_field(doc->keys[0]), words, count, wanted, seed);
    count = add_words(doc, some_field(doc, seed), words, count, wanted, seed);
    uint64_t *keys = akin_arena_alloc(arena, count * AKIN_MAX_FIELDS, sizeof *keys);
    uint32_t *counts = akin_arena_alloc(arena, count * AKIN_MAX_FIELDS, sizeof *counts), total = 0;
    for (uint32_t i = 0; i < doc->term_count; i++) {
        unsigned field = akin_key_field(doc->keys[i]);
        for (size_t word = 0; word < count && (!i || field != akin_key_field(doc->keys[i - 1])); word++) {
            keys[total] = akin_term_key(field, words[word]);
            counts[total++] = 1;
        }
    }
    return (struct akin_doc){.term_count = total, .keys = keys, .counts = counts};
}

/* Weights are uniform over all that sum to 1. A single field is drawn by its length: long ones are the hard ones. */
static struct akin_vector query_of(const struct akin_model *model, const struct akin_doc *doc, unsigned kind,
                                   uint64_t *seed, struct akin_arena *arena) {
    double weights[AKIN_MAX_FIELDS] = {0}, sum = 0;
    if (kind & ONE_FIELD)
        sum = weights[some_field(doc, seed)] = 1;
    for (uint32_t i = 0; i < doc->term_count && !(kind & ONE_FIELD); i++)
        if (weights[akin_key_field(doc->keys[i])] == 0)
            sum += weights[akin_key_field(doc->keys[i])] = 1e-9 - log(uniform(seed));
    for (unsigned field = 0; field < AKIN_MAX_FIELDS; field++)
        weights[field] /= sum;
    struct akin_doc source = kind & KEYWORDS ? keywords_of(doc, seed, arena) : *doc;
    struct akin_vector vector = akin_model_weigh(model, &source, arena);
    return akin_vector_query(&vector, 1, NULL, 0, weights, arena);
}

struct answer {
    struct akin_scores scores;
    bool exact;
};

/* A caution of 0 is the exact plan. */
static struct answer ask(struct akin_segment *segment, const struct akin_query *query, double caution,
                         struct akin_arena *arena) {
    struct akin_result result = {akin_arena_alloc(arena, query->k, sizeof *result.hits), .exact = true};
    struct akin_search search = {.top = {query, &result}, .caution = caution, .on_trial = true};
    akin_scan_part(&search, &(struct akin_part){segment, NULL});
    akin_top_finish(&search.top);
    float *scores = akin_arena_alloc(arena, result.count, sizeof *scores);
    for (uint32_t i = 0; i < result.count; i++)
        scores[i] = result.hits[i].score;
    return (struct answer){{scores, result.count}, result.exact};
}

static void run_trial(struct akin_segment *segment, struct trial *trial, uint64_t seed, struct akin_arena *arena) {
    struct akin_doc doc;
    akin_segment_doc(segment, (uint32_t)(akin_random(&seed) % segment->count), arena, &doc);
    if (!doc.term_count)
        return;
    struct akin_query query = {.vector = query_of(segment->model, &doc, trial->kind, &seed, arena),
                               .k = DEPTHS[trial->depth].k,
                               .exclude = &doc.id,
                               .exclude_count = 1};
    struct akin_scores truth = ask(segment, &query, 0, arena).scores;
    for (size_t level = 0; level < AKIN_CAUTIONS; level++) {
        struct answer found = ask(segment, &query, CAUTIONS[level], arena);
        if (found.exact)
            return;
        trial->hits = (uint32_t)truth.count;
        trial->misses[level] = (uint32_t)(truth.count - akin_competitive_recall(found.scores, truth));
        if (!trial->misses[level])
            return;
    }
}

static void run_trials(void *context, size_t begin, size_t end, unsigned worker) {
    (void)worker;
    struct study *study = context;
    for (size_t i = begin; i < end && !(study->stop && *study->stop); i++) {
        struct akin_arena arena = {0};
        uint64_t seed = i;
        run_trial(study->segment, &study->trials[i], akin_random(&seed), &arena);
        akin_arena_free(&arena);
    }
}

struct tally {
    size_t trials;
    double hits, misses, squares;
};

static void count_trial(struct tally *tally, const struct trial *trial, size_t level) {
    double misses = trial->misses[level];
    *tally = (struct tally){tally->trials + 1, tally->hits + trial->hits, tally->misses + misses,
                            tally->squares + misses * misses};
}

/* Two standard errors down. Misses come in bunches, so the variance is that of whole queries; and with none seen,
 * three are assumed. */
static double lower_bound(struct tally tally) {
    return 1 - (tally.misses + 2 * sqrt(tally.squares + 1) + 1) / tally.hits;
}

static float recall_of(const struct study *study, bool by_example, unsigned depth, size_t level) {
    struct tally all = {0}, kinds[KINDS] = {{0}};
    for (const struct trial *trial = study->trials; trial < study->trials + study->count; trial++) {
        if (trial->hits && !(trial->kind & KEYWORDS) == by_example && trial->depth == depth) {
            count_trial(&all, trial, level);
            count_trial(&kinds[trial->kind], trial, level);
        }
    }
    double recall = all.trials < FEWEST_TRIALS ? 0 : lower_bound(all);
    for (size_t kind = 0; kind < KINDS; kind++)
        if (kinds[kind].trials >= FEWEST_OF_A_KIND)
            recall = AKIN_MIN(recall, lower_bound(kinds[kind]));
    return (float)recall;
}

void akin_calibrate(struct akin_segment *segment, const _Atomic bool *stop) {
    if (segment->rows->word_capacity < FEWEST_WORDS)
        return;
    struct study study = {.segment = segment, .stop = stop};
    /* More trials narrow the error, and so lower the caution. A large build can afford them, and gains the most. */
    uint32_t times = AKIN_MIN(segment->count / DOCS_FOR_MORE_TRIALS + 1, 3);
    for (unsigned depth = 0; depth < AKIN_DEPTHS; depth++) {
        uint32_t trials = DEPTHS[depth].trials * times;
        study.trials = akin_realloc(study.trials, study.count + trials, sizeof *study.trials);
        for (uint32_t i = 0; i < trials; i++)
            study.trials[study.count++] = (struct trial){.depth = depth, .kind = i % KINDS};
    }
    akin_parallel(study.count, KINDS, run_trials, &study);
    struct akin_calibration *calibration = &segment->calibration;
    calibration->docs = segment->count;
    for (unsigned shape = 0; shape < AKIN_SHAPES; shape++)
        for (unsigned depth = 0; depth < AKIN_DEPTHS; depth++)
            for (size_t level = 0; level < AKIN_CAUTIONS; level++)
                calibration->recalls[shape][depth][level] = recall_of(&study, shape, depth, level);
    free(study.trials);
}

double akin_caution_for(const struct akin_calibration *calibration, bool by_example, double depth, double recall) {
    /* Examples are records, as in the trials. People's text is not, so it is allowed fewer misses. */
    if (!by_example)
        recall += (1 - recall) / 4;
    /* Every depth up to the nearest, on a logarithmic scale, must agree. */
    size_t level = 0;
    for (unsigned at = 0; at < AKIN_DEPTHS && (!at || depth > 3.0 * DEPTHS[at - 1].k); at++)
        while (level < AKIN_CAUTIONS && calibration->recalls[by_example][at][level] < recall)
            level++;
    return calibration->docs && level < AKIN_CAUTIONS ? CAUTIONS[level] : 0;
}

void akin_calibration_write(const struct akin_calibration *calibration, struct akin_buf *out) {
    if (!calibration->docs)
        return;
    akin_buf_u32(out, VERSION);
    akin_buf_u32(out, calibration->docs);
    akin_buf_add(out, calibration->recalls, sizeof calibration->recalls);
}

bool akin_calibration_read(struct akin_bytes bytes, struct akin_calibration *calibration) {
    struct akin_reader reader = {.rest = bytes};
    uint32_t version = akin_read_u32(&reader), docs = akin_read_u32(&reader);
    if (version != VERSION || reader.rest.len != sizeof calibration->recalls)
        return !bytes.len;
    calibration->docs = docs;
    memcpy(calibration->recalls, reader.rest.data, sizeof calibration->recalls);
    return true;
}
