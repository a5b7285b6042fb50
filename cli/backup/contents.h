/* A backup that has been read to its end and found whole, and can be read again. */
#pragma once

#include "cli/backup/archive.h"

struct akin_saved_collection {
    Akin__V1__Collection *settings;
    uint64_t records;
    struct akin_archive start; /* the reader just before its first block */
    uint64_t checksum;         /* the chain at its last block */
};

/* Start zeroed. */
struct akin_contents {
    struct akin_archive archive;
    struct akin_saved_collection *collections;
    size_t count;
};

/* Checks the whole file. A pipe, or standard input as "-", is first copied to a file in TMPDIR that has no name.
 * The settings live in the arena. Call akin_contents_close also after a failure. */
enum akin_code akin_contents_verify(struct akin_contents *contents, struct akin_arena *arena, const char *path,
                                    struct akin_err *err);

/* The block and the arena live until the function returns. */
typedef enum akin_code (*akin_records_fn)(void *context, struct akin_arena *arena,
                                          const struct akin_archive_block *block, struct akin_err *err);

/* Hands on the collection's records, a block at a time. Fails if they are not the ones that were verified. */
enum akin_code akin_contents_replay(const struct akin_saved_collection *saved, akin_records_fn take, void *context,
                                    struct akin_err *err);

void akin_contents_close(struct akin_contents *contents);
