/* Reads files as batches of records, adding fields as their columns call for them. Memory does not grow with the
 * files. The layers below, from the bottom: source (bytes), window (text), a syntax (entries), mapping (columns to
 * fields) and convert (records). */
#pragma once

#include "cli/read/mapping.h"

/* One record of a file, or why it is none. */
struct akin_item {
    Akin__V1__Record *record; /* NULL if it is bad */
    const char *problem;
    size_t line;
    struct akin_bytes text; /* as the file has it, if the import keeps that */
};

/* At most 5,000 records or about 4 MiB, from one file. */
struct akin_batch {
    struct akin_arena arena;
    const char *file;
    struct akin_item *items;
    size_t count;
    double fraction; /* of all the files that is read, or -1 if unknown */
};

struct akin_import;

/* Borrows its arguments. The batches point into *fields. A path of "-" is standard input. */
struct akin_import *akin_import_new(struct akin_strings paths, const struct akin_read_opts *opts,
                                    struct akin_fields *fields, bool keep_text);

/* Fills a zeroed batch, which is empty after the last. The caller frees its arena, whatever the result. A failure
 * comes only after all that precedes it in the files has been handed out, and nothing follows it. */
enum akin_code akin_import_next(struct akin_import *import, struct akin_batch *batch, struct akin_err *err);

/* Accepts NULL. */
void akin_import_free(struct akin_import *import);
