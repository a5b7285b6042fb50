/* Derives a segment's postings and columns from its rows, in two passes: one measures, the other fills. */
#include <math.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/base/parallel.h"
#include "lib/index/layout.h"
#include "lib/index/pages.h"
#include "lib/index/score.h"

enum {
    MEASURE_GRAIN = 4096,
    MEAN_SAMPLE = 4096, /* docs */
    SMALLEST_TIER = 3,  /* terms; fewer are not worth a summary */
    /* A grade is a weight on a logarithmic scale, 16 steps to the octave: the top bits of the float. */
    GRADES = 256,
    GRADE_SHIFT = 19,
    GRADE_ZERO = (127 << 4) - (GRADES - 1), /* puts a weight of 1 in the last grade */
};

/* The share of a column's weights that lies at or below each level. */
static const double TERM_QUANTILES[4] = {0, 0.5, 0.82, 0.97}, SUMMARY_QUANTILES[4] = {0.35, 0.7, 0.92, 0.995};

enum { ABOVE_LEVELS = 4 };

struct inverter {
    struct akin_segment *segment;
    uint32_t column_count;
    uint8_t *tiers; /* of each term with a column: the first tier that holds it */
    float tf[AKIN_HEAVY];
    uint32_t (*histograms)[GRADES]; /* by worker, then by column */
    uint8_t (*codes)[GRADES];       /* by column: a grade's code, or ABOVE_LEVELS */
    uint8_t *summary_grades;        /* by doc, then by summary */
};

static unsigned grade_of(float weight) {
    uint32_t bits;
    memcpy(&bits, &weight, sizeof bits);
    int grade = (int)(bits >> GRADE_SHIFT) - GRADE_ZERO;
    return (unsigned)AKIN_MIN(AKIN_MAX(grade, 0), GRADES - 1);
}

/* A weight above all those of the grade. */
static float grade_top(unsigned grade) {
    uint32_t bits = (grade + GRADE_ZERO + 1) << GRADE_SHIFT;
    float weight;
    memcpy(&weight, &bits, sizeof weight);
    return weight;
}

static inline float tf_weight(const struct inverter *job, const struct akin_run *run, uint32_t i) {
    return i < run->heavy ? akin_tf_weight(akin_run_count(run, i)) : job->tf[run->entries[i] & AKIN_HEAVY];
}

/* Both passes must get the very same weight. */
static inline float weight_of(const struct inverter *job, const struct akin_run *run, uint32_t i) {
    return tf_weight(job, run, i) * job->segment->terms[akin_run_term(run, i)].idf * (float)run->scale;
}

static void prefetch_terms(const struct akin_segment *segment, uint32_t doc) {
    AKIN_EACH_RUN (run, segment->rows, doc)
        for (uint32_t i = run->count; i-- && akin_run_term(run, i) >= segment->column_terms;)
            __builtin_prefetch(&segment->terms[akin_run_term(run, i)]);
}

static void choose_summaries(struct inverter *job) {
    struct akin_segment *segment = job->segment;
    if (!segment->column_terms)
        return;
    job->tiers = akin_alloc(segment->column_terms, 1);
    uint32_t added[AKIN_MAX_FIELDS][AKIN_TIERS] = {{0}};
    for (uint32_t term = 0, tier = 0; term < segment->column_terms; term++) {
        while (term >= segment->tier_ends[tier])
            tier++;
        job->tiers[term] = (uint8_t)tier;
        added[akin_key_field(segment->rows->dictionary.keys[term])][tier]++;
    }
    segment->summaries = akin_alloc((size_t)AKIN_MAX_FIELDS * AKIN_TIERS, sizeof *segment->summaries);
    for (unsigned field = 0; field < AKIN_MAX_FIELDS; field++) {
        for (uint32_t tier = 0, uncovered = 0; tier < AKIN_TIERS; tier++) {
            uncovered += added[field][tier];
            if (uncovered >= SMALLEST_TIER) {
                segment->summaries[segment->summary_count++] = (struct akin_summary){(uint8_t)field, (uint8_t)tier};
                uncovered = 0;
            }
        }
        segment->summary_starts[field + 1] = segment->summary_count;
    }
    job->column_count = segment->column_terms + segment->summary_count;
}

static void set_scale(const struct inverter *job, struct akin_run *run) {
    akin_squares squares = 0;
    for (uint32_t i = 0; i < run->count; i++)
        squares += akin_square(tf_weight(job, run, i), job->segment->terms[akin_run_term(run, i)].idf);
    run->scale = akin_scale_of(squares);
}

static void grade_run(const struct inverter *job, const struct akin_run *run, uint32_t (*histograms)[GRADES],
                      uint8_t *summary_grades) {
    const struct akin_segment *segment = job->segment;
    double squares[AKIN_TIERS] = {0};
    for (uint32_t i = 0, count = run->count, heavy = run->heavy; i < count; i++) {
        uint32_t term = akin_run_term(run, i);
        if (term < segment->column_terms) {
            float weight = weight_of(job, run, i);
            histograms[term][grade_of(weight)]++;
            squares[job->tiers[term]] += weight * weight;
        } else if (i >= heavy) {
            break;
        }
    }
    for (unsigned tier = 1; tier < AKIN_TIERS; tier++)
        squares[tier] += squares[tier - 1];
    for (uint32_t i = segment->summary_starts[run->field]; i < segment->summary_starts[run->field + 1]; i++)
        summary_grades[i] = (uint8_t)grade_of((float)sqrt(squares[segment->summaries[i].tier]));
}

static void measure_range(void *context, size_t begin, size_t end, unsigned worker) {
    const struct inverter *job = context;
    const struct akin_segment *segment = job->segment;
    uint32_t(*histograms)[GRADES] = job->histograms + (size_t)worker * job->column_count;
    for (uint32_t doc = (uint32_t)begin; doc < end; doc++) {
        if (doc + 1 < end)
            prefetch_terms(segment, doc + 1);
        uint8_t *summary_grades = job->summary_grades + (size_t)doc * segment->summary_count;
        AKIN_EACH_RUN (run, segment->rows, doc) {
            set_scale(job, run);
            if (job->column_count)
                grade_run(job, run, histograms, summary_grades);
        }
        for (uint32_t i = 0; i < segment->summary_count; i++)
            histograms[segment->column_terms + i][summary_grades[i]]++;
    }
}

/* Sets a column's levels and the code of each grade, and returns the number of weights above the top level. */
static uint32_t choose_levels(struct inverter *job, uint32_t column, uint32_t weights) {
    bool is_term = column < job->segment->column_terms;
    const double *quantiles = is_term ? TERM_QUANTILES : SUMMARY_QUANTILES;
    float *levels = job->segment->columns[column].levels;
    uint32_t covered = 0;
    unsigned grade = 0;
    levels[0] = 0;
    for (uint8_t code = is_term; code < 4; code++) {
        for (; covered < quantiles[code] * weights; grade++) {
            job->codes[column][grade] = code;
            for (unsigned worker = 0; worker < akin_cores(); worker++)
                covered += job->histograms[(size_t)worker * job->column_count + column][grade];
        }
        levels[code] = grade_top(grade - 1);
    }
    memset(&job->codes[column][grade], ABOVE_LEVELS, GRADES - grade);
    return weights - covered;
}

/* Leaves each list's start at its end: filling goes backwards. */
static void lay_out(struct inverter *job) {
    struct akin_segment *segment = job->segment;
    size_t column_bytes = akin_tiles(segment->count) * (AKIN_TILE / 4);
    segment->codes = akin_pages(job->column_count, column_bytes);
    segment->columns = akin_alloc(job->column_count, sizeof *segment->columns);
    for (uint32_t column = 0; column < job->column_count; column++)
        segment->columns[column].codes = segment->codes + column * column_bytes;

    uint64_t total = 0;
    for (uint32_t term = 0; term < segment->term_count; term++) {
        uint32_t df = segment->terms[term].df;
        segment->terms[term].start = total += term < segment->column_terms ? choose_levels(job, term, df) : df;
    }
    for (uint32_t i = 0; i < segment->summary_count; i++) {
        total += choose_levels(job, segment->column_terms + i, segment->count);
        segment->terms[segment->term_count + i] = (struct akin_term){.start = total, .df = segment->count};
    }
    segment->terms[segment->term_count + segment->summary_count] = (struct akin_term){.start = total};
    segment->postings = akin_pages(total, sizeof *segment->postings);
    unsigned spare_bits = (unsigned)__builtin_clz(segment->count | 1);
    segment->impact_bits = AKIN_MIN(spare_bits, 15);
}

static inline void add_posting(struct akin_segment *segment, uint32_t term, uint32_t doc, float weight) {
    uint32_t steps = 1u << segment->impact_bits, impact = (uint32_t)(weight * (float)steps);
    uint32_t *posting = &segment->postings[--segment->terms[term].start];
    __builtin_prefetch(posting, 1); /* stores wait for their lines in turn; prefetches overlap */
    *posting = doc << segment->impact_bits | AKIN_MIN(impact, steps - 1);
}

/* One block's codes are gathered side by side, and then dealt out to the columns. */
struct block {
    uint8_t (*codes)[64];
    uint32_t doc;
};

/* False if the weight is above the column's levels. */
static inline bool add_code(const struct inverter *job, struct block block, uint32_t column, unsigned grade) {
    unsigned code = job->codes[column][grade];
    block.codes[column][block.doc % 64] |= (uint8_t)(code % 4 << block.doc / 64 % 4 * 2);
    return code != ABOVE_LEVELS;
}

static void code_doc(const struct inverter *job, struct block block) {
    struct akin_segment *segment = job->segment;
    uint32_t column_terms = segment->column_terms;
    AKIN_EACH_RUN (run, segment->rows, block.doc) {
        for (uint32_t i = 0, count = run->count, heavy = run->heavy; i < count; i++) {
            uint32_t term = akin_run_term(run, i);
            if (term < column_terms) {
                float weight = weight_of(job, run, i);
                if (!add_code(job, block, term, grade_of(weight)))
                    add_posting(segment, term, block.doc, weight);
            } else if (i >= heavy) {
                break;
            }
        }
    }
    for (uint32_t i = 0; i < segment->summary_count; i++) {
        unsigned grade = job->summary_grades[(size_t)block.doc * segment->summary_count + i];
        if (!add_code(job, block, column_terms + i, grade))
            add_posting(segment, segment->term_count + i, block.doc, grade_top(grade));
    }
}

static void fill_columns(const struct inverter *job) {
    struct akin_segment *segment = job->segment;
    struct block block = {.codes = akin_zalloc(job->column_count, sizeof *block.codes)};
    for (size_t doc = akin_tiles(segment->count) * AKIN_TILE; doc--;) {
        block.doc = (uint32_t)doc;
        if (doc < segment->count)
            code_doc(job, block);
        for (uint32_t column = 0; doc % AKIN_BLOCK == 0 && column < job->column_count; column++) {
            memcpy(segment->columns[column].codes + doc / 4, block.codes[column], sizeof *block.codes);
            memset(block.codes[column], 0, sizeof *block.codes);
        }
    }
    free(block.codes);
}

static void fill_postings(const struct inverter *job) {
    struct akin_segment *segment = job->segment;
    uint32_t column_terms = segment->column_terms;
    for (uint32_t doc = segment->count; doc--;) {
        if (doc)
            prefetch_terms(segment, doc - 1);
        AKIN_EACH_RUN (run, segment->rows, doc)
            for (uint32_t i = 0, count = run->count; i < count; i++)
                if (akin_run_term(run, i) >= column_terms)
                    add_posting(segment, akin_run_term(run, i), doc, weight_of(job, run, i));
    }
}

/* Two tasks, for different terms. */
static void fill(void *context, size_t begin, size_t end, unsigned worker) {
    (void)worker;
    const struct inverter *job = context;
    if (begin == 0)
        fill_postings(job);
    if (end == 2 && job->column_count)
        fill_columns(job);
}

static void set_mean_scales(const struct inverter *job) {
    struct akin_segment *segment = job->segment;
    double sums[AKIN_MAX_FIELDS] = {0}, entries[AKIN_MAX_FIELDS] = {0};
    for (uint64_t doc = 0; doc < segment->count; doc += segment->count / MEAN_SAMPLE + 1) {
        AKIN_EACH_RUN (run, segment->rows, (uint32_t)doc) {
            for (uint32_t i = 0; i < run->count; i++)
                sums[run->field] += tf_weight(job, run, i) * run->scale;
            entries[run->field] += run->count;
        }
    }
    /* A field that the sample missed is taken to hold one term. */
    for (unsigned field = 0; field < AKIN_MAX_FIELDS; field++)
        segment->mean_scales[field] = entries[field] ? (float)(sums[field] / entries[field]) : 1;
}

void akin_segment_invert(struct akin_segment *segment) {
    struct inverter job = {.segment = segment};
    for (uint32_t code = 0; code < AKIN_HEAVY; code++)
        job.tf[code] = akin_tf_weight(code + 1);
    choose_summaries(&job);
    job.histograms = akin_zalloc((size_t)akin_cores() * job.column_count, sizeof *job.histograms);
    job.codes = akin_alloc(job.column_count, sizeof *job.codes);
    job.summary_grades = akin_zalloc(segment->count, segment->summary_count);

    akin_parallel(segment->count, MEASURE_GRAIN, measure_range, &job);
    set_mean_scales(&job);
    lay_out(&job);
    akin_parallel(2, segment->count > MEASURE_GRAIN ? 1 : 2, fill, &job);

    free(job.tiers);
    free(job.histograms);
    free(job.codes);
    free(job.summary_grades);
}
