#include "tests/bench/measure.h"

#include <time.h>

#include "lib/base/mem.h"

enum { TURN_QUERIES = 40 };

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

static double median(double *values, unsigned count) {
    qsort(values, count, sizeof *values, compare_doubles);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

/* `seconds` is by turn, then by round. */
static void summarize(struct bench_run *run, double *seconds, size_t turns, unsigned rounds) {
    double count = (double)run->count;
    run->micros = 0;
    for (size_t turn = 0; turn < turns; turn++)
        run->micros += median(seconds + turn * rounds, rounds) * 1e6 / count;
    run->scored = run->exact = 0;
    for (size_t i = 0; i < run->count; i++) {
        run->scored += (double)run->results[i].scored / count;
        run->exact += run->results[i].exact / count;
    }
}

static double take_turn(struct bench_run *run, size_t turn, size_t turns) {
    double start = bench_thread_seconds();
    for (size_t i = run->count * turn / turns; i < run->count * (turn + 1) / turns; i++)
        run->search(run->context, &run->queries[i], &run->results[i]);
    return bench_thread_seconds() - start;
}

void bench_measure(struct bench_run *runs, size_t count, unsigned rounds, struct akin_arena *arena) {
    for (struct bench_run *run = runs; run < runs + count; run++) {
        run->results = AKIN_NEW(arena, struct akin_result, run->count);
        for (size_t i = 0; i < run->count; i++)
            run->results[i].hits = AKIN_NEW(arena, struct akin_hit, run->queries[i].k);
    }
    size_t turns = runs[0].count / TURN_QUERIES + 1;
    double *seconds = akin_arena_alloc(arena, count * turns * rounds, sizeof *seconds);
    for (unsigned round = 0; round < rounds; round++) {
        for (size_t step = 0; step < turns; step++) {
            for (size_t r = 0; r < count; r++) {
                size_t turn = (step + 2 * r) % turns;
                seconds[(r * turns + turn) * rounds + round] = take_turn(&runs[r], turn, turns);
            }
        }
    }
    for (size_t r = 0; r < count; r++)
        summarize(&runs[r], seconds + r * turns * rounds, turns, rounds);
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
