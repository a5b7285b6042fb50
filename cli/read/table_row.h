/* Cuts one row of a CSV or TSV file into cells. */
#pragma once

#include "cli/read/syntax.h"

enum akin_quoting {
    AKIN_QUOTES_DOUBLED, /* RFC 4180 */
    AKIN_QUOTES_ESCAPED, /* \" within quotes, as MySQL writes */
    AKIN_QUOTES_NONE,    /* a quote is text like any other, as in many TSV files */
};

struct akin_table_row {
    struct akin_table_piece {
        struct akin_bytes text; /* trimmed, and without the quotes around it */
        bool escapes;
    } pieces[AKIN_MAX_COLUMNS];
    size_t count;
    size_t used;   /* up to the last that is not blank */
    size_t filled; /* those that are not blank */
    enum akin_quoting quoting;
    const char *end;             /* its newline, or the end of the text */
    const char *problem, *fault; /* `end` is then that of the faulty line */
};

/* Returns whether the row is well-formed. A delimiter of '\n' makes one column. */
bool akin_table_cut(struct akin_table_row *row, const char *at, const char *end, char delimiter,
                    enum akin_quoting quoting);

/* A cell's text, with its quoting undone. */
char *akin_table_text(struct akin_arena *arena, const struct akin_table_row *row, size_t position);
