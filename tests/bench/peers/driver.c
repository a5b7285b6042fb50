/* Akin's side of the peer benchmark. Writes the vectors that every peer gets, then times searches on request.
 *
 * Prints "ready", the vector instructions in use and the weight sets. Then for each line "METHOD SETTING SET" it
 * runs that set of queries and prints the CPU seconds and each query's hits, as positions joined by commas. */
#include <err.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/model/lexicon.h"
#include "lib/vector/cpu.h"
#include "tests/bench/measure.h"
#include "tests/bench/plain_scan.h"

/* The sets of queries by id, one for each weight set, and then one of keywords under the first. */
enum { QUERIES = 250, KEYWORD_QUERIES = 1000, KEYWORDS = 3, SETS = BENCH_WEIGHT_SETS + 1, SEED = 1 };

struct driver {
    struct bench_corpus *corpus;
    struct bench_plain *plain;
    struct akin_lexicon terms;
    uint32_t *positions; /* in the corpus, by doc of the segment */
    struct akin_query *sets[SETS];
};

static uint32_t set_size(size_t set) {
    return set < BENCH_WEIGHT_SETS ? QUERIES : KEYWORD_QUERIES;
}

static uint32_t position_of(const struct driver *driver, struct akin_bytes id) {
    return driver->positions[akin_segment_find(driver->corpus->segment, id)];
}

static void prepare(struct driver *driver, const char *path) {
    struct bench_corpus *corpus = driver->corpus = bench_read(path, "simple", UINT32_MAX);
    bench_train(corpus, 0, SEED);
    bench_build(corpus);
    driver->plain = bench_plain_new(corpus);
    driver->positions = AKIN_NEW(&corpus->arena, uint32_t, corpus->count);
    struct akin_rows *rows = akin_rows_new();
    for (uint32_t i = 0; i < corpus->count; i++) {
        akin_rows_add(rows, &corpus->docs[i]);
        driver->positions[akin_segment_find(corpus->segment, corpus->docs[i].id)] = i;
    }
    struct akin_df df = {0};
    akin_rows_df(rows, &df);
    akin_rows_free(rows);
    akin_lexicon_init(&driver->terms, df.keys, df.count);
    free(df.records);
    for (size_t set = 0; set < BENCH_WEIGHT_SETS; set++)
        driver->sets[set] = bench_like_queries(corpus, QUERIES, BENCH_WEIGHTS[set], SEED);
    driver->sets[BENCH_WEIGHT_SETS] = bench_word_queries(corpus, KEYWORD_QUERIES, KEYWORDS, BENCH_WEIGHTS[0], SEED);
}

/* A file of vectors is their number, then for each its length, terms and weights, all in 32 bits: the format that
 * Seismic reads. Terms that no record has are left out. */
static void add_vector(const struct driver *driver, const struct akin_vector *vector, struct akin_buf *out) {
    uint32_t *terms = akin_alloc(vector->count, sizeof *terms), count = 0;
    float *weights = akin_alloc(vector->count, sizeof *weights);
    akin_lexicon_find(&driver->terms, vector->keys, vector->count, terms);
    for (uint32_t i = 0; i < vector->count; i++) {
        terms[count] = terms[i];
        weights[count] = vector->weights[i];
        count += terms[i] < driver->terms.count;
    }
    akin_buf_u32(out, count);
    akin_buf_add(out, terms, count * sizeof *terms);
    akin_buf_add(out, weights, count * sizeof *weights);
    free(terms);
    free(weights);
}

/* Frees the contents. */
static void save(const char *folder, const char *name, struct akin_buf *contents) {
    struct akin_buf path = {0};
    akin_buf_printf(&path, "%s/%s", folder, name);
    FILE *file = fopen(path.data, "we");
    if (!file || fwrite(contents->data, 1, contents->len, file) != contents->len || fclose(file) != 0)
        err(1, "%s", path.data);
    akin_buf_free(&path);
    akin_buf_free(contents);
}

static void save_vectors(const struct driver *driver, const char *folder) {
    struct bench_corpus *corpus = driver->corpus;
    struct akin_buf out = {0};
    akin_buf_u32(&out, corpus->count);
    for (uint32_t i = 0; i < corpus->count; i++) {
        struct akin_arena arena = {0};
        struct akin_vector vector = akin_model_weigh(corpus->model, &corpus->docs[i], &arena);
        add_vector(driver, &vector, &out);
        akin_arena_free(&arena);
    }
    save(folder, "records.bin", &out);
    akin_buf_add(&out, driver->positions, corpus->count * sizeof *driver->positions);
    save(folder, "order.bin", &out);
    for (size_t i = 0; i < QUERIES; i++)
        akin_buf_u32(&out, position_of(driver, *driver->sets[0][i].exclude));
    save(folder, "likes.bin", &out);
    for (size_t set = 0; set < SETS; set++) {
        akin_buf_u32(&out, set_size(set));
        for (size_t i = 0; i < set_size(set); i++)
            add_vector(driver, &driver->sets[set][i].vector, &out);
        save(folder, akin_arena_printf(&corpus->arena, "queries-%zu.bin", set), &out);
    }
}

static void answer(const struct driver *driver, const char *method, double setting, size_t set) {
    struct akin_part part = {driver->corpus->segment, NULL};
    struct bench_akin akin = {.parts = &part, .part_count = 1, .model = driver->corpus->model};
    struct bench_run run = {.search = bench_akin_search, &akin, driver->sets[set], set_size(set)};
    if (strcmp(method, "plain") == 0) {
        run.search = bench_plain_search;
        run.context = driver->plain;
    } else if (strcmp(method, "auto") == 0) {
        akin.plan = AKIN_PLAN_AUTO;
        akin.recall = setting;
    } else if (strcmp(method, "clusters") == 0) {
        akin.plan = AKIN_PLAN_CLUSTERS;
        akin.visit = (uint32_t)setting;
    } else if (strcmp(method, "exact") != 0) {
        errx(2, "%s is no method", method);
    }
    struct akin_arena arena = {0};
    bench_measure(&run, 1, 1, &arena);
    printf("%.9f", run.micros * (double)run.count / 1e6);
    for (const struct akin_result *result = run.results; result < run.results + run.count; result++) {
        printf(" ");
        for (uint32_t i = 0; i < result->count; i++)
            printf("%u,", position_of(driver, result->hits[i].id));
    }
    printf("\n");
    akin_arena_free(&arena);
}

int main(int argc, char **argv) {
    if (argc != 3)
        errx(2, "usage: peers_driver FILE.jsonl FOLDER");
    static struct driver driver;
    prepare(&driver, argv[1]);
    save_vectors(&driver, argv[2]);
    setvbuf(stdout, NULL, _IOLBF, 0);
    printf("ready %s", akin_simd_name(akin_simd()));
    for (size_t set = 0; set < BENCH_WEIGHT_SETS; set++)
        printf(" %g,%g,%g", BENCH_WEIGHTS[set][0], BENCH_WEIGHTS[set][1], BENCH_WEIGHTS[set][2]);
    printf("\n");
    for (char method[16], setting[16], set[16]; scanf("%15s %15s %15s", method, setting, set) == 3;)
        answer(&driver, method, strtod(setting, NULL), strtoul(set, NULL, 10) % SETS);
    return 0;
}
