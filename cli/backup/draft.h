/* A file that gets its name only once it is whole and on disk. At most one may be open at a time. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "lib/base/err.h"

struct akin_draft {
    FILE *stream;
    const char *path;
    bool overwrite;
};

/* Opens a temporary file beside the path, for its owner's eyes only. An interrupt removes it. Borrows the path. */
enum akin_code akin_draft_open(struct akin_draft *draft, const char *path, bool overwrite, struct akin_err *err);

/* Syncs the file and gives it its name. */
enum akin_code akin_draft_publish(struct akin_draft *draft, struct akin_err *err);

/* Closes the file, and removes it unless it was published. */
void akin_draft_close(struct akin_draft *draft);
