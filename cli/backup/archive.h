/* The backup file, written and read as a stream. Numbers are little-endian.
 *
 *     header   "AKINBACK", u32 format, u64 seconds since 1970, u64 checksum
 *     block    u32 kind, u32 length, that many bytes of one zstd frame, u64 checksum
 *
 * A checksum is XXH3 of the bytes since the one before, with that one as the seed, so the chain also shows blocks
 * that were lost, repeated or moved. Each collection is any number of record blocks and then its settings; an empty
 * end block closes the file. The settings come last because a field may be added while the records are read. */
#pragma once

#include <stdio.h>

#include "akin/v1/akin.pb-c.h"
#include "lib/base/arena.h"
#include "lib/base/buf.h"

/* Start with only `stream` and `name` set. Both are borrowed. */
struct akin_archive {
    FILE *stream;
    const char *name;  /* for messages */
    uint64_t taken;    /* when the backup began, in seconds since 1970 */
    uint64_t offset;   /* bytes written or read */
    uint64_t checksum; /* the last one: at the end, it stands for the whole file */
};

enum akin_code akin_archive_begin(struct akin_archive *archive, struct akin_err *err);
enum akin_code akin_archive_add_records(struct akin_archive *archive, Akin__V1__Record **records, size_t count,
                                        struct akin_err *err);
enum akin_code akin_archive_add_settings(struct akin_archive *archive, const Akin__V1__Collection *settings,
                                         struct akin_err *err);
/* Flushes the stream, but does not sync it. */
enum akin_code akin_archive_end(struct akin_archive *archive, struct akin_err *err);

/* Records, or settings, or the end. */
struct akin_archive_block {
    Akin__V1__Record **records;
    size_t record_count;
    Akin__V1__Collection *settings;
    bool end;
};

/* Reads the header. Damage, here and in akin_archive_next, is AKIN_DATA_LOSS with the place in the message. */
enum akin_code akin_archive_open(struct akin_archive *archive, struct akin_err *err);

/* The block lives in the arena. The end is reported only if nothing follows it. */
enum akin_code akin_archive_next(struct akin_archive *archive, struct akin_arena *arena,
                                 struct akin_archive_block *block, struct akin_err *err);
