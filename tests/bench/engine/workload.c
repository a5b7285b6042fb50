/* The queries, filters and runs that the sections share. */
#include <err.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/index/layout.h"
#include "lib/index/select.h"
#include "tests/bench/engine/sections.h"

enum { VISIT = 21, MOST_LISTED = 8, MOST_DRAWS = 1000 };

struct akin_query *bench_mixed_queries(struct bench_corpus *corpus, size_t each, uint32_t words) {
    struct akin_query *queries = akin_arena_alloc(&corpus->arena, BENCH_WEIGHT_SETS * each, sizeof *queries);
    for (size_t set = 0; set < BENCH_WEIGHT_SETS; set++)
        memcpy(queries + set * each,
               words ? bench_word_queries(corpus, each, words, BENCH_WEIGHTS[set], set + 1)
                     : bench_like_queries(corpus, each, BENCH_WEIGHTS[set], set + 1),
               each * sizeof *queries);
    return queries;
}

struct bench_run bench_plan_run(struct bench_corpus *corpus, const struct akin_part *parts, size_t part_count,
                                enum akin_plan plan, const struct akin_query *queries, size_t count) {
    struct akin_part *whole = AKIN_NEW(&corpus->arena, struct akin_part, 1);
    whole->segment = corpus->segment;
    struct bench_akin *akin = AKIN_NEW(&corpus->arena, struct bench_akin, 1);
    *akin =
        (struct bench_akin){parts ? parts : whole, parts ? part_count : 1, plan, BENCH_RECALL, VISIT, corpus->model};
    return (struct bench_run){.search = bench_akin_search, .context = akin, .queries = queries, .count = count};
}

static void add_quoted(struct akin_buf *text, const struct akin_value *value) {
    akin_buf_char(text, '"');
    for (uint32_t i = 0; i < value->len; i++) {
        if (value->data[i] == '"' || value->data[i] == '\\')
            akin_buf_char(text, '\\');
        akin_buf_char(text, value->data[i]);
    }
    akin_buf_char(text, '"');
}

static void write_id_range(const struct akin_values *ids, size_t wanted, uint64_t *seed, struct akin_buf *text) {
    size_t first = akin_random(seed) % (ids->count - wanted);
    akin_buf_text(text, "id >= ");
    add_quoted(text, &ids->entries[first]);
    akin_buf_text(text, " AND id < ");
    add_quoted(text, &ids->entries[first + wanted]);
}

/* Draws categories until they hold the docs wanted, passing over those that are too large. They may overlap. */
static void write_categories(const struct akin_values *values, size_t wanted, uint64_t *seed, struct akin_buf *text) {
    size_t firsts[MOST_LISTED], listed = 0, docs = 0;
    akin_buf_text(text, "category IN (\"\"");
    for (size_t draw = 0; draw < MOST_DRAWS && listed < MOST_LISTED && docs < wanted; draw++) {
        const struct akin_value *value = values->entries;
        for (size_t at = akin_random(seed) % values->entries[values->count].start; value[1].start <= at;)
            value++;
        size_t first = value->start, size = value[1].start - first;
        bool fits = docs + size <= wanted + wanted / 5;
        for (size_t i = 0; i < listed; i++)
            fits &= firsts[i] != first;
        if (fits) {
            akin_buf_char(text, ',');
            add_quoted(text, value);
            firsts[listed++] = first;
            docs += size;
        }
    }
    akin_buf_char(text, ')');
}

double bench_add_filters(struct bench_corpus *corpus, struct akin_query *queries, size_t count, double share,
                         bool by_category) {
    const struct akin_segment *segment = corpus->segment;
    const struct akin_values *categories = &segment->fields[BENCH_CATEGORY];
    if (by_category && !categories->count)
        errx(1, "the records have no category");
    size_t wanted = (size_t)(share * segment->count), passed = 0;
    uint64_t seed = 1;
    for (size_t i = 0; i < count; i++) {
        struct akin_buf text = {0};
        if (!by_category) {
            write_id_range(&segment->ids, wanted, &seed, &text);
        } else if (share <= 0.5) {
            write_categories(categories, wanted, &seed, &text);
        } else {
            akin_buf_text(&text, "NOT ");
            write_categories(categories, segment->count - wanted, &seed, &text);
        }
        struct akin_err error;
        const char *source = akin_arena_strdup(&corpus->arena, akin_buf_string(&text));
        if (akin_filter_parse(source, &corpus->schema, &corpus->arena, &queries[i].filter, &error) != AKIN_OK)
            errx(1, "%s: %s", source, error.message);
        akin_buf_free(&text);
        uint64_t *sets = akin_alloc(akin_select_sets(&queries[i]) * akin_set_words(segment), sizeof *sets);
        passed += akin_select(&(struct akin_part){corpus->segment, NULL}, &queries[i], sets);
        free(sets);
    }
    return (double)passed / (double)count / segment->count;
}
