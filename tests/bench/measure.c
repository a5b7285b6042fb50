#include "tests/bench/measure.h"

#include <time.h>

#include "lib/base/mem.h"

static double seconds_of(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

double bench_thread_seconds(void) {
    return seconds_of(CLOCK_THREAD_CPUTIME_ID);
}

double bench_process_seconds(void) {
    return seconds_of(CLOCK_PROCESS_CPUTIME_ID);
}

static int compare_doubles(const void *a, const void *b) {
    return AKIN_ORDER(*(const double *)a, *(const double *)b);
}

static void summarize(struct bench_run *run, double *seconds, unsigned rounds) {
    qsort(seconds, rounds, sizeof *seconds, compare_doubles);
    double count = (double)run->count;
    run->micros = (seconds[(rounds - 1) / 2] + seconds[rounds / 2]) / 2 * 1e6 / count;
    run->scored = run->exact = 0;
    for (size_t i = 0; i < run->count; i++) {
        run->scored += (double)run->results[i].scored / count;
        run->exact += run->results[i].exact / count;
    }
}

void bench_measure(struct bench_run *runs, size_t count, unsigned rounds, struct akin_arena *arena) {
    double *seconds = AKIN_NEW(arena, double, count *rounds);
    for (struct bench_run *run = runs; run < runs + count; run++) {
        run->results = AKIN_NEW(arena, struct akin_result, run->count);
        for (size_t i = 0; i < run->count; i++)
            run->results[i].hits = AKIN_NEW(arena, struct akin_hit, run->queries[i].k);
    }
    for (unsigned round = 0; round < rounds; round++) {
        for (size_t r = 0; r < count; r++) {
            double start = bench_thread_seconds();
            for (size_t i = 0; i < runs[r].count; i++)
                runs[r].search(runs[r].context, &runs[r].queries[i], &runs[r].results[i]);
            seconds[r * rounds + round] = bench_thread_seconds() - start;
        }
    }
    for (size_t r = 0; r < count; r++)
        summarize(&runs[r], seconds + r * rounds, rounds);
}

double bench_recall(const struct bench_run *run, const struct bench_run *truth) {
    double sum = 0;
    for (size_t i = 0; i < run->count; i++) {
        const struct akin_result *found = &run->results[i], *best = &truth->results[i];
        uint32_t right = 0;
        while (right < AKIN_MIN(found->count, best->count) &&
               found->hits[right].score >= best->hits[best->count - 1].score * (1 - 2e-6))
            right++;
        sum += best->count ? (double)right / best->count : 1;
    }
    return sum / (double)run->count;
}

void bench_akin_search(void *context, const struct akin_query *query, struct akin_result *result) {
    const struct bench_akin *akin = context;
    struct akin_query planned = *query;
    planned.plan = akin->plan;
    planned.recall = akin->recall;
    uint32_t *clusters = NULL;
    if (akin->plan == AKIN_PLAN_CLUSTERS) {
        planned.clusters = clusters = akin_alloc(akin->visit, sizeof *clusters);
        planned.cluster_count = akin_model_nearest(akin->model, &query->vector, akin->visit, clusters);
    }
    akin_search(akin->parts, akin->part_count, &planned, result);
    free(clusters);
}
