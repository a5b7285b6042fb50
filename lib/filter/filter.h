/* Filters: parsed from text into a postfix program whose leaves are ranges of byte strings. */
#pragma once

#include "lib/base/arena.h"
#include "lib/base/buf.h"

struct akin_schema;

/* What a range tests, besides the field at a position below AKIN_MAX_FIELDS. */
enum {
    AKIN_FILTER_ID = 64,
    AKIN_FILTER_TOPIC = 65, /* a number: the record's first cluster plus 1, or 0 if it has none */
};

enum akin_filter_op {
    AKIN_FILTER_RANGE, /* pushes the records that have some value in the range */
    AKIN_FILTER_NOT,   /* pops one set */
    AKIN_FILTER_AND,   /* pops two */
    AKIN_FILTER_OR,    /* pops two */
};

struct akin_filter_step {
    enum akin_filter_op op;
    uint32_t subject;
    struct akin_bytes low, high; /* data is NULL where there is no bound; numbers are as akin_number_key gives them */
    bool low_open, high_open;    /* whether the bound itself is outside */
};

struct akin_filter {
    struct akin_bytes source; /* equal sources mean equal sets, so it can key a cache */
    size_t count;
    const struct akin_filter_step *steps;
    size_t depth; /* the most sets on the stack at once: bounded by the nesting, not by the length */
};

/* *out lives in the arena; it is NULL for a blank text. A syntax error is AKIN_INVALID and gives its column. */
enum akin_code akin_filter_parse(const char *text, const struct akin_schema *schema, struct akin_arena *arena,
                                 const struct akin_filter **out, struct akin_err *err);
