#include "lib/base/metrics.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static const double bucket_seconds[AKIN_HISTOGRAM_BUCKETS] = {
    0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60};

void akin_metric_family(struct akin_buf *out, const char *name, const char *type, const char *help) {
    akin_buf_printf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

static void add_label(struct akin_buf *out, bool first, const char *name, const char *value) {
    akin_buf_printf(out, "%c%s=\"", first ? '{' : ',', name);
    for (; *value; value++) {
        if (*value == '"' || *value == '\\' || *value == '\n')
            akin_buf_char(out, '\\');
        akin_buf_char(out, (char)(*value == '\n' ? 'n' : *value));
    }
    akin_buf_char(out, '"');
}

static void add_sample(struct akin_buf *out, const char *name, const char *suffix, const char *const *labels,
                       const char *bound, double value) {
    akin_buf_printf(out, "%s%s", name, suffix);
    size_t start = out->len;
    for (; labels && labels[0]; labels += 2)
        add_label(out, out->len == start, labels[0], labels[1]);
    if (bound)
        add_label(out, out->len == start, "le", bound);
    akin_buf_printf(out, "%s %.15g\n", out->len == start ? "" : "}", value);
}

void akin_metric_sample(struct akin_buf *out, const char *name, const char *const *labels, double value) {
    add_sample(out, name, "", labels, NULL, value);
}

void akin_metric_single(struct akin_buf *out, const char *name, const char *type, const char *help, double value) {
    akin_metric_family(out, name, type, help);
    akin_metric_sample(out, name, NULL, value);
}

void akin_histogram_add(struct akin_histogram *histogram, int64_t nanoseconds) {
    size_t bucket = 0;
    while (bucket < AKIN_HISTOGRAM_BUCKETS && (double)nanoseconds > bucket_seconds[bucket] * 1e9)
        bucket++;
    atomic_fetch_add_explicit(&histogram->counts[bucket], 1, memory_order_relaxed);
    atomic_fetch_add_explicit(&histogram->nanoseconds, (uint64_t)nanoseconds, memory_order_relaxed);
}

void akin_metric_histogram(struct akin_buf *out, const char *name, const char *const *labels,
                           const struct akin_histogram *histogram) {
    uint64_t total = 0;
    for (size_t i = 0; i <= AKIN_HISTOGRAM_BUCKETS; i++) {
        char bound[16] = "+Inf";
        if (i < AKIN_HISTOGRAM_BUCKETS)
            snprintf(bound, sizeof bound, "%g", bucket_seconds[i]);
        total += histogram->counts[i];
        add_sample(out, name, "_bucket", labels, bound, (double)total);
    }
    add_sample(out, name, "_sum", labels, NULL, (double)histogram->nanoseconds / 1e9);
    add_sample(out, name, "_count", labels, NULL, (double)total);
}

void akin_metric_process(struct akin_buf *out) {
    struct timespec cpu;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &cpu);
    akin_metric_single(out, "process_cpu_seconds_total", "counter", "CPU time used, user and system.",
                       (double)cpu.tv_sec + (double)cpu.tv_nsec / 1e9);
    FILE *file = fopen("/proc/self/statm", "re");
    if (!file)
        return;
    char line[128], *resident;
    if (fgets(line, sizeof line, file) && strtod(line, &resident) > 0)
        akin_metric_single(out, "process_resident_memory_bytes", "gauge", "Memory in use.",
                           strtod(resident, NULL) * (double)sysconf(_SC_PAGESIZE));
    fclose(file);
}
