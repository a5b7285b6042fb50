/* Sends an import's batches to a collection, reading the next while one is being stored. */
#pragma once

#include "cli/load/rejects.h"
#include "cli/load/repeats.h"
#include "cli/load/target.h"

/* Start zeroed, with the first five members set. */
struct akin_upload {
    struct akin_target *target;
    struct akin_import *import;
    bool merge;
    bool skip_bad;
    bool dry_run; /* nothing is sent or written, and the first records are kept */

    struct akin_rejects rejects;
    struct akin_repeats repeats;
    char *first_repeat; /* its id, file and line */
    size_t bad;
    uint64_t stored, created, updated, unchanged;
    size_t unsure;         /* records of a batch that failed as a whole, any of which may be stored */
    const char *last_file; /* where the last stored record starts */
    size_t last_line;
    Akin__V1__Record *first_records[3];
    size_t first_count;
};

/* Without skip_bad, fails at the first bad record, once all before it are stored. */
enum akin_code akin_upload_run(struct akin_upload *upload, struct akin_err *err);
