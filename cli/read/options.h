/* What a user may say about the files to read. Zero means: tell it from the file. */
#pragma once

#include "cli/args.h"
#include "lib/base/buf.h"

enum akin_others { AKIN_OTHERS_INFER, AKIN_OTHERS_STORE, AKIN_OTHERS_SKIP };

struct akin_rename {
    const char *column, *field;
};

struct akin_read_opts {
    const char *format;   /* the name of an akin_syntax */
    const char *encoding; /* as iconv names it */

    char delimiter;
    char decimal;                /* '.' or ',' */
    size_t header_line;          /* from 1 */
    struct akin_strings columns; /* names for a table with no header row */
    bool short_rows;             /* a row may leave out its last cells */

    const char *id_column;
    struct akin_strings skips;
    struct akin_rename *renames;
    size_t rename_count;
    enum akin_others others; /* for columns that match no known field */
    bool verbatim;           /* the file is an export of the known fields: keys and values mean what they say */
    bool examples;           /* the records are for a search: only their text matters */

    size_t max_entry_bytes; /* of one record in the file; default AKIN_MAX_ENTRY_BYTES */

    /* Told each choice made for the user, and each thing left out. The text may hold anything. May be NULL. */
    void (*note)(void *context, const char *text);
    void *context;
};

/* A record is at most 1 MiB when stored, but JSON may spell one byte with six. */
enum { AKIN_MAX_ENTRY_BYTES = 8 << 20 };

void akin_read_note(const struct akin_read_opts *opts, const char *format, ...) AKIN_PRINTF(2);
