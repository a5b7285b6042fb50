/* RocksDB, behind Akin's errors and byte strings. Thread-safe, but for each batch, cursor and ingest. */
#pragma once

#include "lib/base/arena.h"
#include "lib/base/buf.h"

struct akin_store;

/* A column family. Calls name one by its position in the list given to akin_store_open. */
struct akin_family {
    const char *name;    /* the first is "default" */
    const char *options; /* in RocksDB's option syntax */
};

/* Creates the database and its families if need be. */
enum akin_code akin_store_open(const char *path, const struct akin_family *families, unsigned count,
                               struct akin_store **out, struct akin_err *err);
void akin_store_close(struct akin_store *store); /* accepts NULL */

/* Copies the value into the arena; value->data is NULL if the key is absent. */
enum akin_code akin_store_get(struct akin_store *store, unsigned family, struct akin_bytes key,
                              struct akin_arena *arena, struct akin_bytes *value, struct akin_err *err);

/* Changes that are made all together or not at all. */
struct akin_batch;

struct akin_batch *akin_batch_new(struct akin_store *store);
void akin_batch_put(struct akin_batch *batch, unsigned family, struct akin_bytes key, struct akin_bytes value);
void akin_batch_delete(struct akin_batch *batch, unsigned family, struct akin_bytes key);
/* `until` itself stays. */
void akin_batch_delete_range(struct akin_batch *batch, unsigned family, struct akin_bytes from,
                             struct akin_bytes until);
/* Returns once the batch is on disk. A full disk is AKIN_EXHAUSTED. */
enum akin_code akin_batch_commit(struct akin_batch *batch, struct akin_err *err);
void akin_batch_free(struct akin_batch *batch); /* accepts NULL */

/* Walks the keys from `from` to just before `until` (empty for no end), as they were when it was opened. */
struct akin_cursor;

struct akin_cursor *akin_cursor_open(struct akin_store *store, unsigned family, struct akin_bytes from,
                                     struct akin_bytes until);
/* Key and value are valid until the next call. False at the end, and after an error, which closing reports. */
bool akin_cursor_next(struct akin_cursor *cursor, struct akin_bytes *key, struct akin_bytes *value);
/* Makes the next step go to the first key at or after this one. */
void akin_cursor_seek(struct akin_cursor *cursor, struct akin_bytes key);
/* Returns `code` if that is a failure already, and leaves err alone then. */
enum akin_code akin_cursor_close(struct akin_cursor *cursor, enum akin_code code, struct akin_err *err);

/* Writes bulky values straight into a table file, past the log and the write buffer. */
struct akin_ingest;

enum akin_code akin_ingest_begin(struct akin_store *store, unsigned family, struct akin_ingest **out,
                                 struct akin_err *err);
/* Keys must rise. */
enum akin_code akin_ingest_put(struct akin_ingest *ingest, struct akin_bytes key, struct akin_bytes value,
                               struct akin_err *err);
/* Frees the ingest. If `code` is AKIN_OK its keys, at least one, are first made durable and visible. */
enum akin_code akin_ingest_end(struct akin_ingest *ingest, enum akin_code code, struct akin_err *err);

/* Deletes a range and gives its disk space back. Not atomic: only for keys that nothing reads any more. */
enum akin_code akin_store_purge(struct akin_store *store, unsigned family, struct akin_bytes from,
                                struct akin_bytes until, struct akin_err *err);

/* Removes, unread, the table files that lie wholly in a range whose keys are dead and were written only once. */
enum akin_code akin_store_drop_files(struct akin_store *store, unsigned family, struct akin_bytes first,
                                     struct akin_bytes last, struct akin_err *err);

/* Empties the write buffers and the log into table files. Failure loses nothing. */
void akin_store_flush(struct akin_store *store);
/* Waits for compactions, which a short-lived process would otherwise start and abandon again and again. */
void akin_store_settle(struct akin_store *store);

uint64_t akin_store_disk_bytes(struct akin_store *store);
