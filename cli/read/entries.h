/* Reads one file, in whatever format it has, as a series of entries. */
#pragma once

#include "cli/read/syntax.h"

struct akin_entries {
    const struct akin_syntax *syntax;
    void *state;
    struct akin_scan scan;
    bool within_line; /* the rest of an overlong line is still to be passed over */
};

/* Borrows its arguments. Messages start with the name. Close it whatever the result. */
enum akin_code akin_entries_open(struct akin_entries *entries, const char *path, const char *name,
                                 const struct akin_read_opts *opts, struct akin_carried *carried, struct akin_err *err);

/* The entry lives in the arena, and at most until the file is closed. At the end of the file its line is 0. A bad
 * entry is no failure, but has a problem; after a failure nothing more can be read. */
enum akin_code akin_entries_next(struct akin_entries *entries, struct akin_arena *arena, struct akin_entry *entry,
                                 struct akin_err *err);

/* Accepts a zeroed struct, and leaves one. */
void akin_entries_close(struct akin_entries *entries);
