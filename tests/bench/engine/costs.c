#include <err.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/index/layout.h"
#include "lib/index/pages.h"
#include "tests/bench/engine/sections.h"

static double heap_bytes(void) {
    struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd);
}

struct bench_build_cost bench_prepare(struct bench_corpus *corpus) {
    double start = bench_process_seconds(), heap = heap_bytes();
    bench_train(corpus, 0, 1);
    struct bench_build_cost cost = {.train = bench_process_seconds() - start, .model_bytes = heap_bytes() - heap};
    bench_build(corpus);
    cost.build = bench_process_seconds() - start - cost.train;
    return cost;
}

static enum akin_code to_file(void *file, const void *bytes, size_t len, struct akin_err *error) {
    return fwrite(bytes, 1, len, file) == len ? AKIN_OK : akin_fail(error, AKIN_INTERNAL, "cannot write");
}

static enum akin_code from_file(void *file, void *bytes, size_t len, struct akin_err *error) {
    return fread(bytes, 1, len, file) == len ? AKIN_OK : akin_fail(error, AKIN_INTERNAL, "cannot read");
}

static void save_and_load(const struct bench_corpus *corpus) {
    FILE *file = tmpfile();
    if (!file)
        err(1, "temporary file");
    struct akin_err error;
    struct akin_segment *loaded = NULL;
    if (akin_segment_save(corpus->segment, to_file, file, &error) != AKIN_OK)
        errx(1, "%s", error.message);
    printf("| index, stored | %.0f MB |\n", (double)ftell(file) / 1e6);
    rewind(file);
    int64_t start = akin_now();
    if (akin_segment_load(from_file, file, corpus->model, &loaded, &error) != AKIN_OK)
        errx(1, "%s", error.message);
    printf("| loading it | %.2f s |\n", (double)(akin_now() - start) / AKIN_SECOND);
    double before = bench_process_seconds();
    akin_calibrate(loaded, NULL);
    printf("| calibration, within the build | %.1f CPU s |\n", bench_process_seconds() - before);
    akin_segment_unref(loaded);
    fclose(file);
}

/* What one thread gets from memory that is larger than any cache: in order, and from lines at random. */
static void memory(void) {
    enum { WORDS = 1 << 26, LINE_WORDS = 8, LINES = WORDS / LINE_WORDS };
    volatile uint64_t *words = memset(akin_pages(WORDS, sizeof *words), 1, WORDS * sizeof *words);
    double start = bench_thread_seconds();
    for (size_t i = 0; i < WORDS; i += LINE_WORDS)
        (void)words[i];
    double middle = bench_thread_seconds();
    for (size_t i = 0; i < LINES; i++)
        (void)words[i * 0x9e3779b1 % LINES * LINE_WORDS];
    printf("| memory, in order | %.1f GB/s |\n| memory, lines at random | %.0f ns each |\n",
           WORDS * sizeof *words / (middle - start) / 1e9, (bench_thread_seconds() - middle) * 1e9 / LINES);
    free((void *)words);
}

void bench_costs(struct bench_corpus *corpus, struct bench_build_cost cost) {
    printf("\n| | %u records |\n| --- | --- |\n", corpus->count);
    printf("| counting terms and training | %.1f CPU s |\n| building | %.1f CPU s |\n", cost.train, cost.build);
    printf("| index, in memory | %.0f MB |\n", (double)akin_segment_bytes(corpus->segment) / 1e6);
    printf("| model, in memory | %.0f MB |\n", cost.model_bytes / 1e6);
    save_and_load(corpus);
    memory();
}
