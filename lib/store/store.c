#include "lib/store/store.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <rocksdb/c.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/hash.h"
#include "lib/base/mem.h"

#define INGEST_SUFFIX ".ingest"

static const char DATABASE_OPTIONS[] =
    "create_if_missing=true;create_missing_column_families=true;keep_log_file_num=2;max_log_file_size=4194304;"
    "info_log_level=WARN_LEVEL;stats_dump_period_sec=0;stats_persist_period_sec=0;max_file_opening_threads=1;"
    /* Without a cap, a family that is seldom written would keep every log file alive. */
    "max_total_wal_size=268435456;allow_fallocate=false;max_background_jobs=4";

struct family {
    rocksdb_options_t *options;
    rocksdb_column_family_handle_t *handle;
};

struct akin_store {
    struct akin_arena arena;
    const char *path;
    rocksdb_t *db;
    rocksdb_readoptions_t *reading;
    rocksdb_writeoptions_t *writing;
    unsigned count;
    struct family *families;
    /* Whether the last commit failed. Flushing or closing would then write to the failed log file again, at which
     * RocksDB 7.8 aborts on an assertion. Neither is needed: all that was acknowledged is synced. */
    atomic_bool failing;
};

struct akin_batch {
    struct akin_store *store;
    rocksdb_writebatch_t *changes;
};

struct akin_cursor {
    struct akin_store *store;
    rocksdb_readoptions_t *options;
    rocksdb_iterator_t *iterator;
    struct akin_buf until; /* RocksDB borrows it */
    bool handed_out;       /* whether the caller has seen the current key */
};

struct akin_ingest {
    struct akin_store *store;
    unsigned family;
    struct akin_buf path;
    rocksdb_sstfilewriter_t *writer;
};

/* Turns RocksDB's message, if there is one, into an error, and frees it. */
static enum akin_code outcome(const struct akin_store *store, const char *action, char *message, struct akin_err *err) {
    if (!message)
        return AKIN_OK;
    enum akin_code code = AKIN_INTERNAL;
    if (strstr(message, "No space left") || strstr(message, "quota exceeded") || strstr(message, "File too large"))
        code = AKIN_EXHAUSTED;
    else if (strstr(message, "Corruption"))
        code = AKIN_DATA_LOSS;
    akin_fail(err, code, "cannot %s the store in %s: %s", action, store->path, message);
    rocksdb_free(message);
    return code;
}

/* Adds up the sizes of the database's files, and can remove those that an interrupted ingest left. */
static uint64_t walk_files(const struct akin_store *store, bool remove_ingests) {
    uint64_t bytes = 0;
    DIR *folder = opendir(store->path);
    if (!folder)
        return 0;
    for (struct dirent *entry; (entry = readdir(folder));) {
        struct stat info;
        if (remove_ingests && strstr(entry->d_name, INGEST_SUFFIX))
            unlinkat(dirfd(folder), entry->d_name, 0);
        else if (fstatat(dirfd(folder), entry->d_name, &info, 0) == 0 && S_ISREG(info.st_mode))
            bytes += (uint64_t)info.st_size;
    }
    closedir(folder);
    return bytes;
}

static enum akin_code open_database(struct akin_store *store, const struct akin_family *families,
                                    struct akin_err *err) {
    struct akin_arena *arena = &store->arena;
    const char **names = AKIN_NEW(arena, const char *, store->count);
    const rocksdb_options_t **options = AKIN_NEW(arena, const rocksdb_options_t *, store->count);
    rocksdb_column_family_handle_t **handles = AKIN_NEW(arena, rocksdb_column_family_handle_t *, store->count);
    char *message = NULL;
    for (unsigned i = 0; i < store->count && !message; i++) {
        names[i] = families[i].name;
        options[i] = store->families[i].options = rocksdb_options_create();
        rocksdb_get_options_from_string(options[i],
                                        akin_arena_printf(arena, "%s;%s", DATABASE_OPTIONS, families[i].options),
                                        store->families[i].options, &message);
    }
    if (!message)
        store->db =
            rocksdb_open_column_families(options[0], store->path, (int)store->count, names, options, handles, &message);
    for (unsigned i = 0; store->db && i < store->count; i++)
        store->families[i].handle = handles[i];
    return outcome(store, "open", message, err);
}

enum akin_code akin_store_open(const char *path, const struct akin_family *families, unsigned count,
                               struct akin_store **out, struct akin_err *err) {
    signal(SIGXFSZ, SIG_IGN); /* a limit on file sizes should refuse a write, not end the process */
    struct akin_store *store = akin_zalloc(1, sizeof *store);
    store->path = akin_arena_strdup(&store->arena, path);
    store->count = count;
    store->families = AKIN_NEW(&store->arena, struct family, count);
    store->reading = rocksdb_readoptions_create();
    store->writing = rocksdb_writeoptions_create();
    rocksdb_writeoptions_set_sync(store->writing, 1);
    if (open_database(store, families, err) != AKIN_OK) {
        akin_store_close(store);
        return err->code;
    }
    walk_files(store, true);
    *out = store;
    return AKIN_OK;
}

void akin_store_close(struct akin_store *store) {
    if (!store)
        return;
    for (unsigned i = 0; i < store->count; i++) {
        if (store->families[i].handle)
            rocksdb_column_family_handle_destroy(store->families[i].handle);
        if (store->families[i].options)
            rocksdb_options_destroy(store->families[i].options);
    }
    if (store->failing)
        rocksdb_cancel_all_background_work(store->db, 1);
    else if (store->db)
        rocksdb_close(store->db);
    rocksdb_readoptions_destroy(store->reading);
    rocksdb_writeoptions_destroy(store->writing);
    akin_arena_free(&store->arena);
    free(store);
}

enum akin_code akin_store_get(struct akin_store *store, unsigned family, struct akin_bytes key,
                              struct akin_arena *arena, struct akin_bytes *value, struct akin_err *err) {
    char *message = NULL;
    rocksdb_pinnableslice_t *pinned =
        rocksdb_get_pinned_cf(store->db, store->reading, store->families[family].handle, key.data, key.len, &message);
    *value = (struct akin_bytes){0};
    if (pinned) {
        const char *bytes = rocksdb_pinnableslice_value(pinned, &value->len);
        value->data = akin_arena_copy(arena, bytes, value->len);
        rocksdb_pinnableslice_destroy(pinned);
    }
    return outcome(store, "read", message, err);
}

struct akin_batch *akin_batch_new(struct akin_store *store) {
    struct akin_batch *batch = akin_alloc(1, sizeof *batch);
    *batch = (struct akin_batch){store, rocksdb_writebatch_create()};
    return batch;
}

void akin_batch_put(struct akin_batch *batch, unsigned family, struct akin_bytes key, struct akin_bytes value) {
    rocksdb_writebatch_put_cf(batch->changes, batch->store->families[family].handle, key.data, key.len, value.data,
                              value.len);
}

void akin_batch_delete(struct akin_batch *batch, unsigned family, struct akin_bytes key) {
    rocksdb_writebatch_delete_cf(batch->changes, batch->store->families[family].handle, key.data, key.len);
}

void akin_batch_delete_range(struct akin_batch *batch, unsigned family, struct akin_bytes from,
                             struct akin_bytes until) {
    rocksdb_writebatch_delete_range_cf(batch->changes, batch->store->families[family].handle, from.data, from.len,
                                       until.data, until.len);
}

enum akin_code akin_batch_commit(struct akin_batch *batch, struct akin_err *err) {
    char *message = NULL;
    rocksdb_write(batch->store->db, batch->store->writing, batch->changes, &message);
    batch->store->failing = message != NULL;
    return outcome(batch->store, "write to", message, err);
}

void akin_batch_free(struct akin_batch *batch) {
    if (batch)
        rocksdb_writebatch_destroy(batch->changes);
    free(batch);
}

struct akin_cursor *akin_cursor_open(struct akin_store *store, unsigned family, struct akin_bytes from,
                                     struct akin_bytes until) {
    struct akin_cursor *cursor = akin_zalloc(1, sizeof *cursor);
    cursor->store = store;
    cursor->options = rocksdb_readoptions_create();
    rocksdb_readoptions_set_fill_cache(cursor->options, 0);
    if (until.len) {
        akin_buf_add(&cursor->until, until.data, until.len);
        rocksdb_readoptions_set_iterate_upper_bound(cursor->options, cursor->until.data, until.len);
    }
    cursor->iterator = rocksdb_create_iterator_cf(store->db, cursor->options, store->families[family].handle);
    akin_cursor_seek(cursor, from);
    return cursor;
}

void akin_cursor_seek(struct akin_cursor *cursor, struct akin_bytes key) {
    rocksdb_iter_seek(cursor->iterator, key.len ? key.data : "", key.len);
    cursor->handed_out = false;
}

bool akin_cursor_next(struct akin_cursor *cursor, struct akin_bytes *key, struct akin_bytes *value) {
    if (cursor->handed_out)
        rocksdb_iter_next(cursor->iterator);
    cursor->handed_out = rocksdb_iter_valid(cursor->iterator);
    if (cursor->handed_out) {
        key->data = rocksdb_iter_key(cursor->iterator, &key->len);
        value->data = rocksdb_iter_value(cursor->iterator, &value->len);
    }
    return cursor->handed_out;
}

enum akin_code akin_cursor_close(struct akin_cursor *cursor, enum akin_code code, struct akin_err *err) {
    if (code == AKIN_OK) {
        char *message = NULL;
        rocksdb_iter_get_error(cursor->iterator, &message);
        code = outcome(cursor->store, "read", message, err);
    }
    rocksdb_iter_destroy(cursor->iterator);
    rocksdb_readoptions_destroy(cursor->options);
    akin_buf_free(&cursor->until);
    free(cursor);
    return code;
}

enum akin_code akin_ingest_begin(struct akin_store *store, unsigned family, struct akin_ingest **out,
                                 struct akin_err *err) {
    struct akin_ingest *ingest = akin_zalloc(1, sizeof *ingest);
    ingest->store = store;
    ingest->family = family;
    akin_buf_printf(&ingest->path, "%s/%016" PRIx64 INGEST_SUFFIX, store->path, akin_unique_id());
    rocksdb_envoptions_t *environment = rocksdb_envoptions_create();
    ingest->writer = rocksdb_sstfilewriter_create(environment, store->families[family].options);
    rocksdb_envoptions_destroy(environment);
    char *message = NULL;
    rocksdb_sstfilewriter_open(ingest->writer, ingest->path.data, &message);
    if (message)
        return akin_ingest_end(ingest, outcome(store, "write to", message, err), err);
    *out = ingest;
    return AKIN_OK;
}

enum akin_code akin_ingest_put(struct akin_ingest *ingest, struct akin_bytes key, struct akin_bytes value,
                               struct akin_err *err) {
    char *message = NULL;
    rocksdb_sstfilewriter_put(ingest->writer, key.data, key.len, value.data, value.len, &message);
    return outcome(ingest->store, "write to", message, err);
}

enum akin_code akin_ingest_end(struct akin_ingest *ingest, enum akin_code code, struct akin_err *err) {
    struct akin_store *store = ingest->store;
    char *message = NULL;
    if (code == AKIN_OK)
        rocksdb_sstfilewriter_finish(ingest->writer, &message);
    if (code == AKIN_OK && !message) {
        rocksdb_ingestexternalfileoptions_t *options = rocksdb_ingestexternalfileoptions_create();
        rocksdb_ingestexternalfileoptions_set_move_files(options, 1);
        const char *files[] = {ingest->path.data};
        rocksdb_ingest_external_file_cf(store->db, store->families[ingest->family].handle, files, 1, options, &message);
        rocksdb_ingestexternalfileoptions_destroy(options);
    }
    rocksdb_sstfilewriter_destroy(ingest->writer);
    unlink(ingest->path.data);
    akin_buf_free(&ingest->path);
    free(ingest);
    return code == AKIN_OK ? outcome(store, "write to", message, err) : code;
}

enum akin_code akin_store_purge(struct akin_store *store, unsigned family, struct akin_bytes from,
                                struct akin_bytes until, struct akin_err *err) {
    struct akin_batch *batch = akin_batch_new(store);
    akin_batch_delete_range(batch, family, from, until);
    enum akin_code code = akin_batch_commit(batch, err);
    akin_batch_free(batch);
    if (code == AKIN_OK)
        rocksdb_compact_range_cf(store->db, store->families[family].handle, from.data, from.len, until.data, until.len);
    return code;
}

enum akin_code akin_store_drop_files(struct akin_store *store, unsigned family, struct akin_bytes first,
                                     struct akin_bytes last, struct akin_err *err) {
    char *message = NULL;
    rocksdb_delete_file_in_range_cf(store->db, store->families[family].handle, first.data, first.len, last.data,
                                    last.len, &message);
    return outcome(store, "write to", message, err);
}

void akin_store_flush(struct akin_store *store) {
    if (store->failing)
        return;
    rocksdb_flushoptions_t *options = rocksdb_flushoptions_create();
    char *message = NULL;
    for (unsigned i = 0; i < store->count && !message; i++)
        rocksdb_flush_cf(store->db, options, store->families[i].handle, &message);
    rocksdb_free(message);
    rocksdb_flushoptions_destroy(options);
}

static uint64_t property(const struct akin_store *store, const char *name) {
    uint64_t value = 0;
    rocksdb_property_int(store->db, name, &value);
    return value;
}

void akin_store_settle(struct akin_store *store) {
    /* A compaction that is due counts as running a moment after the flush or compaction that made it due. */
    do
        akin_sleep(2 * AKIN_MS);
    while (property(store, "rocksdb.num-running-compactions"));
}

uint64_t akin_store_disk_bytes(struct akin_store *store) {
    return walk_files(store, false);
}
