/* Decides what becomes of each column of a file: the id, a field that exists, a new field, or nothing. */
#pragma once

#include "cli/read/fields.h"
#include "cli/read/infer.h"

enum { AKIN_NO_FIELD = -1 };

/* The field that holds, as one JSON object, the columns for which a collection has no room. */
#define AKIN_OVERFLOW_FIELD "other_columns"

struct akin_column_use {
    char *name, *key;
    size_t position;
    enum akin_role role;
    unsigned rank;
    bool settled;
    const char *wanted; /* the name of its field */
    int field;          /* its position, or AKIN_NO_FIELD */
    int original;       /* a stored field for the whole value, where `field` takes only the names from it */
    bool overflows;     /* goes into AKIN_OVERFLOW_FIELD */
    bool labels;        /* a cell holds several */
    char decimal;       /* its decimal mark; 0 while none has shown */
    struct akin_change {
        size_t count;
        const char *example;
    } emptied, shortened; /* values read as no number, and cut to a year or to names */

    /* Valid only while it is being settled. */
    struct akin_sample sample;
    size_t capacity;
    const struct akin_entry *first_entry;
    struct akin_choice choice;
};

enum { AKIN_COLUMN_SLOTS = 2 * AKIN_MAX_COLUMNS };

/* For one file. Start zeroed, with the first four members set. */
struct akin_mapping {
    const struct akin_read_opts *opts;
    struct akin_fields *fields;
    const struct akin_syntax *syntax;
    const struct akin_scan *scan;

    bool standard_names; /* columns get the names of their roles */
    bool publication;    /* as in struct akin_sample */
    struct akin_column_use *id;
    bool ids_have_point; /* they are whole numbers, written as 7.0 */
    struct akin_column_use *by_role[AKIN_ROLE_NONE];
    struct akin_column_use *columns[AKIN_MAX_COLUMNS]; /* as they first appear */
    size_t count, settled;
    struct akin_column_use *slots[AKIN_COLUMN_SLOTS];
    struct akin_arena arena;
};

/* Points each cell at its column, and settles and announces the columns that are new, by their values in these
 * entries. An entry that would pass the limit on columns gets a problem. */
enum akin_code akin_mapping_extend(struct akin_mapping *mapping, struct akin_arena *arena, struct akin_entry *entries,
                                   size_t count, struct akin_err *err);

/* Whether a name that the user gave means this column. */
bool akin_column_is(struct akin_arena *arena, const struct akin_column_use *column, const char *name);

void akin_mapping_free(struct akin_mapping *mapping);
