#include "shard/snapshot.h"

#include <pthread.h>

#include "lib/base/parallel.h"
#include "lib/pb/message.h"
#include "shard/edits.h"
#include "shard/layout.h"

enum { CHUNK_RECORDS = 64 };

/* Each worker in turn reads a chunk, analyzes it alongside the others, and adds it in the order of reading. */
struct pipeline {
    const struct akin_schema *schema;
    const struct akin_call *call;
    _Atomic uint64_t *progress;

    pthread_mutex_t read_lock;
    struct akin_cursor *cursor;
    uint64_t chunks_read;

    pthread_mutex_t add_lock;
    pthread_cond_t added;
    struct akin_rows *rows;
    uint64_t chunks_added;
    enum akin_code code;
};

struct chunk {
    struct akin_arena arena;
    uint64_t turn;
    size_t count;
    Akin__V1__Mutation **records;
};

struct akin_cursor *akin_snapshot_take(struct akin_store *store, uint64_t collection) {
    const struct akin_bytes none = {0};
    return akin_cursor_open(store, AKIN_RECORDS, akin_record_key(AKIN_KEY, collection, 0, none),
                            akin_record_key(AKIN_KEY, collection, AKIN_SLOTS, none));
}

static void read_chunk(struct pipeline *pipeline, struct chunk *chunk) {
    chunk->records = AKIN_PB_LIST(&chunk->arena, mutation, CHUNK_RECORDS);
    struct akin_bytes key, value;
    pthread_mutex_lock(&pipeline->read_lock);
    while (chunk->count < CHUNK_RECORDS && akin_cursor_next(pipeline->cursor, &key, &value))
        akin_record_mutation(key, value, &chunk->arena, chunk->records[chunk->count++]);
    chunk->turn = pipeline->chunks_read++;
    pthread_mutex_unlock(&pipeline->read_lock);
}

/* False once any worker has failed. */
static bool add_chunk(struct pipeline *pipeline, uint64_t turn, const struct akin_edits *edits,
                      const struct akin_err *err) {
    pthread_mutex_lock(&pipeline->add_lock);
    while (pipeline->chunks_added != turn)
        pthread_cond_wait(&pipeline->added, &pipeline->add_lock);
    if (pipeline->code == AKIN_OK && err->code != AKIN_OK) {
        pipeline->code = err->code;
        *pipeline->call->err = *err;
    }
    bool sound = pipeline->code == AKIN_OK;
    if (sound)
        akin_edits_to_rows(edits, pipeline->rows);
    if (pipeline->progress)
        *pipeline->progress = akin_rows_count(pipeline->rows);
    pipeline->chunks_added++;
    pthread_cond_broadcast(&pipeline->added);
    pthread_mutex_unlock(&pipeline->add_lock);
    return sound;
}

static void work(void *context, size_t begin, size_t end, unsigned worker) {
    (void)begin, (void)end, (void)worker;
    struct pipeline *pipeline = context;
    struct akin_err err = {0};
    struct akin_call call = *pipeline->call;
    call.err = &err;
    for (bool more = true; more;) {
        struct chunk chunk = {0};
        struct akin_edits edits = {0};
        read_chunk(pipeline, &chunk);
        if (akin_call_check(&call) == AKIN_OK)
            akin_edits_analyze(pipeline->schema, chunk.records, chunk.count, &chunk.arena, &edits, &err);
        more = add_chunk(pipeline, chunk.turn, &edits, &err) && chunk.count == CHUNK_RECORDS;
        akin_arena_free(&chunk.arena);
    }
}

enum akin_code akin_snapshot_analyze(struct akin_cursor *cursor, const struct akin_schema *schema,
                                     const struct akin_call *call, _Atomic uint64_t *progress,
                                     struct akin_rows **rows) {
    struct pipeline pipeline = {
        .schema = schema,
        .call = call,
        .progress = progress,
        .read_lock = PTHREAD_MUTEX_INITIALIZER,
        .cursor = cursor,
        .add_lock = PTHREAD_MUTEX_INITIALIZER,
        .added = PTHREAD_COND_INITIALIZER,
        .rows = akin_rows_new(),
    };
    akin_parallel(akin_cores(), 1, work, &pipeline);
    enum akin_code code = akin_cursor_close(cursor, pipeline.code, call->err);
    if (code == AKIN_OK)
        *rows = pipeline.rows;
    else
        akin_rows_free(pipeline.rows);
    return code;
}
