/* The file that --skip-bad writes: one JSON object a line, with file, line, error and text. */
#pragma once

#include <stdio.h>

#include "cli/read/import.h"

/* Start zeroed, with `path` and `chosen` set. The file is made with its first line. */
struct akin_rejects {
    const char *path;
    bool chosen; /* by the user, so that it may be overwritten; otherwise a free name near it is taken */
    FILE *file;
    size_t count;
    char *numbered; /* that free name */
};

enum akin_code akin_rejects_add(struct akin_rejects *rejects, const char *file, const struct akin_item *item,
                                const char *problem, struct akin_err *err);

/* `path` becomes invalid. */
void akin_rejects_close(struct akin_rejects *rejects);
