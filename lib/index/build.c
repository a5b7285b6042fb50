/* Turns rows into a segment: places the docs, puts docs and terms in order, and lists members and filter values. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/base/parallel.h"
#include "lib/index/layout.h"
#include "lib/index/pages.h"
#include "lib/index/sort.h"

enum { PLACE_GRAIN = 256, COPY_GRAIN = 4096, MANY_DOCS = 4096 };

struct placing {
    struct akin_rows *rows;
    const struct akin_model *model;
    const _Atomic bool *stop;
};

static bool stopped(const _Atomic bool *stop) {
    return stop && *stop;
}

static void place_range(void *context, size_t begin, size_t end, unsigned worker) {
    (void)worker;
    struct placing *job = context;
    struct akin_arena arena = {0};
    for (size_t row = begin; row < end && !stopped(job->stop); row++) {
        if (job->rows->clusters[row][0] != AKIN_NO_CLUSTER)
            continue;
        struct akin_doc doc;
        akin_rows_doc(job->rows, (uint32_t)row, &arena, &doc);
        akin_model_place(job->model, &doc);
        memcpy(job->rows->clusters[row], doc.clusters, sizeof doc.clusters);
        akin_arena_free(&arena);
    }
}

/* Numbers the terms by falling df, and returns the new number of each. */
static uint32_t *order_terms(struct akin_segment *segment, struct akin_rows *rows) {
    uint32_t count = segment->term_count;
    uint32_t *next = akin_zalloc((size_t)rows->count + 2, sizeof *next), *numbers = akin_alloc(count, sizeof *numbers);
    for (uint32_t term = 0; term < count; term++)
        next[rows->count - rows->df[term] + 1]++;
    for (uint32_t rarity = 0; rarity < rows->count; rarity++)
        next[rarity + 1] += next[rarity];
    for (uint32_t term = 0; term < count; term++)
        numbers[term] = next[rows->count - rows->df[term]]++;
    free(next);
    akin_dictionary_renumber(&rows->dictionary, numbers);

    float *idfs = akin_alloc(count, sizeof *idfs);
    akin_model_idfs(segment->model, rows->dictionary.keys, count, idfs);
    size_t most_summaries = akin_is_small(segment) ? 0 : AKIN_MAX_FIELDS * AKIN_TIERS;
    segment->terms = akin_pages(count + most_summaries + 1, sizeof *segment->terms);
    for (uint32_t term = 0; term < count; term++)
        segment->terms[numbers[term]] = (struct akin_term){.df = rows->df[term], .idf = idfs[numbers[term]]};
    free(idfs);
    return numbers;
}

/* Tiers are evenly spaced on a logarithmic scale of df, from a third of the docs down to the rarest column. */
static void choose_tiers(struct akin_segment *segment) {
    for (unsigned tier = 0; tier < AKIN_TIERS && !akin_is_small(segment); tier++) {
        double least_df = segment->count / (3 * pow(AKIN_COLUMN_COST / 3.0, (double)tier / (AKIN_TIERS - 1)));
        while (segment->column_terms < segment->term_count && segment->terms[segment->column_terms].df > least_df)
            segment->column_terms++;
        segment->tier_ends[tier] = segment->column_terms;
    }
}

/* Each item's value is the row that goes to its position. */
static struct akin_keyed *order_docs(const struct akin_rows *rows, bool in_order) {
    struct akin_keyed *order = akin_alloc(rows->count, sizeof *order);
    for (uint32_t row = 0; row < rows->count; row++) {
        order[row] = (struct akin_keyed){.value = row};
        for (unsigned clustering = 0; clustering < AKIN_CLUSTERINGS; clustering++)
            order[row].key = order[row].key << 16 | rows->clusters[row][clustering];
    }
    if (!in_order)
        akin_sort_keyed(order, rows->count);
    return order;
}

struct copying {
    struct akin_rows *from;
    struct akin_rows *to;
    const struct akin_keyed *order;
    const uint32_t *numbers;
    uint32_t column_terms;
};

/* Also moves the terms with columns before the others, which lets the passes that follow predict their branches.
 * `spare` is the run's entries in the old rows, which are done with. */
static void renumber_run(const struct copying *job, struct akin_run *run, uint32_t *spare) {
    uint32_t count = run->count, heavy = run->heavy, front = heavy, back = heavy;
    uint32_t first_rare = job->column_terms << AKIN_COUNT_BITS;
    for (uint32_t i = 0; i < count; i++) {
        spare[i] = job->numbers[akin_run_term(run, i)] << AKIN_COUNT_BITS | (run->entries[i] & AKIN_HEAVY);
        back += (i >= heavy) & (spare[i] < first_rare);
    }
    memcpy(run->entries, spare, heavy * sizeof *spare);
    for (uint32_t i = heavy; i < count; i++) {
        uint32_t entry = spare[i], frequent = entry < first_rare;
        run->entries[back + ((front - back) & -frequent)] = entry;
        front += frequent;
        back += !frequent;
    }
}

static void copy_range(void *context, size_t begin, size_t end, unsigned worker) {
    (void)worker;
    const struct copying *job = context;
    struct akin_rows *to = job->to;
    for (uint32_t doc = (uint32_t)begin; doc < end; doc++) {
        uint32_t row = (uint32_t)job->order[doc].value;
        struct akin_bytes labels = akin_rows_labels(job->from, row);
        memcpy(to->labels.data + to->label_starts[doc], labels.data, labels.len);
        memcpy(to->clusters[doc], job->from->clusters[row], sizeof *to->clusters);
        size_t words = to->word_starts[doc + 1] - to->word_starts[doc];
        if (words)
            memcpy(akin_first_run(to, doc), akin_first_run(job->from, row), words * sizeof *to->words);
        AKIN_EACH_RUN (run, to, doc)
            renumber_run(job, run,
                         job->from->words + job->from->word_starts[row] +
                             (run->entries - (uint32_t *)akin_first_run(to, doc)));
    }
}

/* A copy with no spare room, in the given orders. Takes the dictionary. */
static struct akin_rows *copy_rows(struct akin_rows *from, const struct akin_keyed *order, const uint32_t *numbers,
                                   uint32_t column_terms) {
    uint32_t count = from->count;
    struct akin_rows *to = akin_alloc(1, sizeof *to);
    *to = (struct akin_rows){
        .count = count,
        .word_starts = akin_pages((size_t)count + 1, sizeof *to->word_starts),
        .label_starts = akin_pages((size_t)count + 1, sizeof *to->label_starts),
        .clusters = akin_pages(count, sizeof *to->clusters),
        .words = akin_pages(from->word_starts[count], sizeof *to->words),
        .word_capacity = from->word_starts[count],
        .labels = {.data = akin_pages(from->labels.len, 1), .len = from->labels.len, .capacity = from->labels.len},
        .dictionary = from->dictionary,
    };
    from->dictionary = (struct akin_dictionary){0};
    to->word_starts[0] = to->label_starts[0] = 0;
    for (uint32_t doc = 0; doc < count; doc++) {
        size_t row = order[doc].value;
        to->word_starts[doc + 1] = to->word_starts[doc] + from->word_starts[row + 1] - from->word_starts[row];
        to->label_starts[doc + 1] = to->label_starts[doc] + from->label_starts[row + 1] - from->label_starts[row];
    }
    akin_parallel(count, COPY_GRAIN, copy_range, &(struct copying){from, to, order, numbers, column_terms});
    return to;
}

static size_t member_list(const struct akin_segment *segment, uint32_t doc, unsigned clustering) {
    uint32_t cluster = segment->rows->clusters[doc][clustering];
    return clustering * (segment->cluster_count + 1) + AKIN_MIN(cluster, segment->cluster_count);
}

static void list_members(struct akin_segment *segment) {
    size_t lists = (size_t)AKIN_CLUSTERINGS * (segment->cluster_count + 1);
    uint32_t *starts = segment->member_starts = akin_zalloc(lists + 2, sizeof *starts);
    segment->members = akin_alloc(segment->count, AKIN_CLUSTERINGS * sizeof *segment->members);
    for (uint32_t doc = 0; doc < segment->count; doc++)
        for (unsigned clustering = 0; clustering < AKIN_CLUSTERINGS; clustering++)
            starts[member_list(segment, doc, clustering) + 2]++;
    for (size_t list = 0; list < lists; list++)
        starts[list + 2] += starts[list + 1];
    for (uint32_t doc = 0; doc < segment->count; doc++)
        for (unsigned clustering = 0; clustering < AKIN_CLUSTERINGS; clustering++)
            segment->members[starts[member_list(segment, doc, clustering) + 1]++] = doc;
}

static void add_value(struct akin_values *values, size_t *capacity, struct akin_bytes value, uint32_t doc) {
    values->entries = akin_grow(values->entries, capacity, values->count + 1, sizeof *values->entries);
    values->entries[values->count++] = (struct akin_value){value.data, (uint32_t)value.len, .doc = doc};
}

static void list_values(struct akin_segment *segment) {
    size_t id_capacity = 0, capacities[AKIN_MAX_FIELDS] = {0};
    for (uint32_t doc = 0; doc < segment->count; doc++) {
        add_value(&segment->ids, &id_capacity, akin_rows_id(segment->rows, doc), doc);
        for (struct akin_reader reader = akin_rows_attributes(segment->rows, doc); reader.rest.len;) {
            struct akin_attribute attribute = akin_read_attribute(&reader);
            assert(!reader.failed);
            add_value(&segment->fields[attribute.field], &capacities[attribute.field], attribute.value, doc);
        }
    }
    akin_values_index(&segment->ids, segment->count);
    for (unsigned field = 0; field < AKIN_MAX_FIELDS; field++)
        if (segment->fields[field].count)
            akin_values_index(&segment->fields[field], segment->count);
}

/* Two tasks that write to different parts of the segment. */
static void derive(void *context, size_t begin, size_t end, unsigned worker) {
    (void)worker;
    if (begin == 0)
        akin_segment_invert(context);
    if (end == 2) {
        list_members(context);
        list_values(context);
    }
}

struct akin_segment *akin_segment_pack(struct akin_rows *rows, struct akin_model *model, bool in_order) {
    struct akin_segment *segment = akin_zalloc(1, sizeof *segment);
    atomic_init(&segment->references, 1);
    segment->model = akin_model_ref(model);
    segment->count = rows->count;
    segment->term_count = rows->dictionary.count;
    segment->cluster_count = akin_model_clusters(model);

    uint32_t *numbers = order_terms(segment, rows);
    choose_tiers(segment);
    struct akin_keyed *order = order_docs(rows, in_order);
    segment->rows = copy_rows(rows, order, numbers, segment->column_terms);
    free(numbers);
    free(order);
    akin_rows_free(rows);
    akin_parallel(2, segment->count >= MANY_DOCS ? 1 : 2, derive, segment);
    return segment;
}

/* A segment that has grown or shrunk by half since it was measured is measured again. */
static bool still_holds(const struct akin_calibration *calibration, uint32_t docs) {
    return docs < 1.5 * calibration->docs && calibration->docs < 1.5 * docs;
}

struct akin_segment *akin_segment_build(struct akin_rows *rows, struct akin_model *model,
                                        const struct akin_segment_opts *opts) {
    if (akin_model_clusters(model))
        akin_parallel(rows->count, PLACE_GRAIN, place_range, &(struct placing){rows, model, opts->stop});
    if (stopped(opts->stop)) {
        akin_rows_free(rows);
        return NULL;
    }
    struct akin_segment *segment = akin_segment_pack(rows, model, false);
    if (opts->inherit && still_holds(&opts->inherit->calibration, segment->count))
        segment->calibration = opts->inherit->calibration;
    else if (opts->inherit || opts->calibrate)
        akin_calibrate(segment, opts->stop);
    if (stopped(opts->stop)) {
        akin_segment_unref(segment);
        return NULL;
    }
    return segment;
}
