/* A data folder: marked as Akin's, with its format and its role, and locked for one process. */
#pragma once

#include <stdbool.h>

#include "lib/base/err.h"

/* Covers the folder's layout and the keys and values in its stores. */
enum { AKIN_STORE_FORMAT = 1 };

struct akin_folder;

struct akin_folder_opts {
    const char *path;
    const char *role; /* the command that serves such a folder: "serve", "shard" or "coordinator" */
    bool create;      /* whether a missing or empty folder is made into one, or is an error */
    unsigned shards;  /* noted in a new folder */
};

/* Changes nothing in a folder that it refuses: a locked one, a foreign one, or one of a newer format. */
enum akin_code akin_folder_open(const struct akin_folder_opts *opts, struct akin_folder **out, struct akin_err *err);

/* As noted when the folder was made. */
unsigned akin_folder_shards(const struct akin_folder *folder);

/* The path of something inside; lives as long as the folder. */
const char *akin_folder_path(struct akin_folder *folder, const char *format, ...) AKIN_PRINTF(2);

void akin_folder_close(struct akin_folder *folder); /* accepts NULL */
