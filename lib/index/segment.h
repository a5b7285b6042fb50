/* A segment: an immutable, packed index of some docs under one model. It holds their vectors, postings, member
 * lists and filter values. Docs are numbered from 0, in an order of the segment's choosing. Thread-safe, and
 * counted by references. */
#pragma once

#include "lib/index/rows.h"
#include "lib/model/model.h"

struct akin_segment;

struct akin_segment_opts {
    bool calibrate;                     /* measure approximate plans on these docs; without any, auto is exact */
    const struct akin_segment *inherit; /* or take the measurements of a segment with much the same docs */
    const _Atomic bool *stop;           /* may be NULL */
};

/* Frees the rows, places the docs that have no clusters yet, and packs them, on all cores if they are many. The
 * segment has one reference, and holds one to the model. NULL only if *stop turned true. */
struct akin_segment *akin_segment_build(struct akin_rows *rows, struct akin_model *model,
                                        const struct akin_segment_opts *opts);
struct akin_segment *akin_segment_ref(struct akin_segment *segment);
void akin_segment_unref(struct akin_segment *segment); /* accepts NULL */

uint32_t akin_segment_count(const struct akin_segment *segment);
size_t akin_segment_bytes(const struct akin_segment *segment); /* memory held */

enum { AKIN_NO_DOC = -1 };
/* The doc with this id, or AKIN_NO_DOC. */
int64_t akin_segment_find(const struct akin_segment *segment, struct akin_bytes id);
struct akin_bytes akin_segment_id(const struct akin_segment *segment, uint32_t doc);
uint16_t akin_segment_cluster(const struct akin_segment *segment, uint32_t doc, unsigned clustering);

/* The doc as it was added, but for its clusters and the order within a field. Points into arena and segment. */
void akin_segment_doc(const struct akin_segment *segment, uint32_t doc, struct akin_arena *arena, struct akin_doc *out);

/* The stored form is a stream of bytes that starts with a format version. The store checksums it. */
typedef enum akin_code (*akin_sink_fn)(void *context, const void *bytes, size_t len, struct akin_err *err);
/* Fills exactly len bytes, or fails. */
typedef enum akin_code (*akin_source_fn)(void *context, void *bytes, size_t len, struct akin_err *err);

enum akin_code akin_segment_save(const struct akin_segment *segment, akin_sink_fn sink, void *context,
                                 struct akin_err *err);
enum akin_code akin_segment_load(akin_source_fn source, void *context, struct akin_model *model,
                                 struct akin_segment **out, struct akin_err *err);
