/* Figures in Prometheus's text format. */
#pragma once

#include "lib/base/buf.h"

/* Starts a family, whose samples must follow together. `type` is "counter", "gauge" or "histogram". */
void akin_metric_family(struct akin_buf *out, const char *name, const char *type, const char *help);

/* `labels` is name, value, name, value and so on, then NULL; it may be NULL. */
void akin_metric_sample(struct akin_buf *out, const char *name, const char *const *labels, double value);

/* A family with one sample and no labels. */
void akin_metric_single(struct akin_buf *out, const char *name, const char *type, const char *help, double value);

#define AKIN_LABELS(...) ((const char *const[]){__VA_ARGS__, NULL})

enum { AKIN_HISTOGRAM_BUCKETS = 18 };

/* Durations from 100 microseconds to a minute. Start zeroed. Thread-safe. */
struct akin_histogram {
    _Atomic uint64_t counts[AKIN_HISTOGRAM_BUCKETS + 1];
    _Atomic uint64_t nanoseconds;
};

void akin_histogram_add(struct akin_histogram *histogram, int64_t nanoseconds);

/* Its samples, in seconds. */
void akin_metric_histogram(struct akin_buf *out, const char *name, const char *const *labels,
                           const struct akin_histogram *histogram);

/* The standard process_* families: CPU time and resident memory. */
void akin_metric_process(struct akin_buf *out);
