/* A segment as it lies in memory. Only the rows and the calibration are stored; the rest is derived from them.
 *
 * Docs are in the order of their first cluster, so the postings and the candidates of a query fall close together.
 * Terms are numbered by falling df, so the frequent ones share the first few cache lines of any table by term. In a
 * run, after the heavy entries, the terms with columns come before the others.
 *
 * Postings and columns hold upper bounds on a term's weight in a doc. They only nominate docs: true scores come
 * from the rows. */
#pragma once

#include <stdatomic.h>

#include "lib/index/calibration.h"
#include "lib/index/forward.h"
#include "lib/index/segment.h"
#include "lib/index/values.h"

enum {
    AKIN_BLOCK = 256,           /* docs in one cache line of a column */
    AKIN_TILE = 4 * AKIN_BLOCK, /* docs that a kernel takes at once; columns and bit sets are padded to whole tiles */
    AKIN_COLUMN_COST = 48,      /* a column reads as fast as the postings of one doc in this many */
    AKIN_TIERS = 8,
};

struct akin_term {
    uint64_t start; /* of its postings, which end where the next term's start */
    uint32_t df;    /* in this segment */
    float idf;      /* in the model */
};

/* A weight for every doc, rounded up to one of four levels. Byte j of a block holds the two-bit codes of its docs j,
 * j + 64, j + 128 and j + 192, from the low bits up. The few weights above the top level are postings instead. */
struct akin_column {
    uint8_t *codes;
    float levels[4];
};

/* Tier t is the terms numbered below tier_ends[t]. A summary is a made-up term whose weight in a doc is the length
 * of the doc's vector over one field's terms of one tier. By Cauchy-Schwarz its one column bounds all of theirs. */
struct akin_summary {
    uint8_t field, tier;
};

struct akin_segment {
    atomic_uint references;
    struct akin_model *model;
    struct akin_rows *rows;
    uint32_t count, term_count;

    struct akin_term *terms; /* the terms, the summaries, and one more to end the last postings */
    uint32_t *postings;      /* rising: a doc, then impact_bits of weight, rounded down */
    unsigned impact_bits;
    float mean_scales[AKIN_MAX_FIELDS]; /* over a field's entries, of tf weight * scale */

    uint32_t column_terms; /* the terms numbered below this have columns */
    uint32_t tier_ends[AKIN_TIERS];
    uint32_t summary_count;
    struct akin_summary *summaries; /* by field, then by tier */
    uint32_t summary_starts[AKIN_MAX_FIELDS + 1];
    struct akin_column *columns; /* the terms', then the summaries' */
    uint8_t *codes;

    uint32_t cluster_count;  /* K; the docs without clusters are listed as cluster K */
    uint32_t *member_starts; /* by clustering * (K + 1) + cluster */
    uint32_t *members;

    struct akin_values ids, fields[AKIN_MAX_FIELDS];
    struct akin_calibration calibration;
};

static inline size_t akin_tiles(uint32_t docs) {
    return ((size_t)docs + AKIN_TILE - 1) / AKIN_TILE;
}

/* A small segment has no columns, and a search of it just reads all postings. */
static inline bool akin_is_small(const struct akin_segment *segment) {
    return segment->count < AKIN_TILE;
}

/* The words in a bit set of the segment's docs, padded to whole tiles. */
static inline size_t akin_set_words(const struct akin_segment *segment) {
    return akin_tiles(segment->count) * (AKIN_TILE / 64);
}

/* Takes rows whose docs have their clusters, and derives everything but the calibration. With `in_order` the docs
 * keep their numbers. */
struct akin_segment *akin_segment_pack(struct akin_rows *rows, struct akin_model *model, bool in_order);

/* Given the rows, the tiers and each term's df and idf, sets the runs' scales and makes the postings and columns. */
void akin_segment_invert(struct akin_segment *segment);
