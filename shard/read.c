/* The handlers that read the store, and need no index. */
#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "shard/blob.h"
#include "shard/build.h"
#include "shard/generation.h"
#include "shard/handlers.h"
#include "shard/screen.h"

enum akin_code akin_shard_on_read(void *self, struct akin_call *call, const void *in, void *out) {
    struct akin_shard *shard = self;
    const Akin__V1__ShardServiceReadRequest *request = in;
    Akin__V1__ShardServiceReadResponse *response = out;
    AKIN_TRY(akin_shard_check(shard, request->scope, NULL, call->err));
    response->records = AKIN_NEW(call->arena, ProtobufCBinaryData, request->n_ids);
    for (size_t bytes = 0; response->n_records < request->n_ids && bytes < AKIN_SHARD_PAGE_BYTES;) {
        struct akin_bytes id = akin_bytes_of(request->ids[response->n_records]), record;
        AKIN_TRY(akin_record_load(shard->store, request->scope->collection, id, call->arena, &record, call->err));
        response->records[response->n_records++] = akin_pb_binary(record);
        bytes += record.len;
    }
    /* Once more: records are only discarded after the catalog that disowns them is in place. */
    return akin_shard_check(shard, request->scope, NULL, call->err);
}

enum akin_code akin_shard_scan(struct akin_shard *shard, struct akin_call *call,
                               const Akin__V1__ShardServiceScanRequest *request,
                               Akin__V1__ShardServiceScanResponse *response) {
    struct akin_bytes after = akin_bytes_of(request->after_id);
    if (after.len > AKIN_MAX_ID_BYTES || request->slot > request->end_slot || request->end_slot > AKIN_SLOTS)
        return akin_fail(call->err, AKIN_INVALID, "the scan's range is not valid");
    after.len += after.len != 0; /* with its NUL, the id is the least key that follows it */

    uint64_t collection = request->scope->collection;
    struct akin_cursor *cursor =
        akin_cursor_open(shard->store, AKIN_RECORDS, akin_record_key(AKIN_KEY, collection, request->slot, after),
                         akin_record_key(AKIN_KEY, collection, request->end_slot, (struct akin_bytes){0}));
    size_t most = AKIN_MIN(request->max_records, AKIN_MAX_BATCH_RECORDS), bytes = 0;
    response->records = AKIN_PB_LIST(call->arena, mutation, most);
    struct akin_bytes key, value;
    while ((response->more = akin_cursor_next(cursor, &key, &value)) && response->n_records < most &&
           bytes < AKIN_MIN(request->max_bytes, AKIN_SHARD_PAGE_BYTES)) {
        akin_record_mutation(key, value, call->arena, response->records[response->n_records++]);
        bytes += value.len;
    }
    return akin_cursor_close(cursor, AKIN_OK, call->err);
}

enum akin_code akin_shard_on_scan(void *self, struct akin_call *call, const void *in, void *out) {
    const Akin__V1__ShardServiceScanRequest *request = in;
    AKIN_TRY(akin_shard_check(self, request->scope, NULL, call->err));
    AKIN_TRY(akin_shard_scan(self, call, request, out));
    return akin_shard_check(self, request->scope, NULL, call->err);
}

static enum akin_code read_model(struct akin_shard *shard, const struct akin_collection *collection,
                                 struct akin_call *call, const Akin__V1__ShardServiceGetModelRequest *request,
                                 Akin__V1__ShardServiceGetModelResponse *response) {
    struct akin_header header;
    bool found;
    AKIN_TRY(akin_header_load(shard->store, collection->uid, request->scope->generation, &header, &found, call->err));
    if (!found)
        return akin_generation_missing(collection, request->scope->generation, call->err);
    if (request->offset > header.model.bytes)
        return akin_fail(call->err, AKIN_INVALID, "the offset is past the model's end");
    size_t len = AKIN_MIN(header.model.bytes - request->offset, AKIN_SHARD_PAGE_BYTES);
    response->total_bytes = header.model.bytes;
    response->piece = (ProtobufCBinaryData){len, akin_arena_alloc(call->arena, len, 1)};
    return akin_blob_read(shard->store, header.model, request->offset, response->piece.data, len, call->err);
}

enum akin_code akin_shard_on_get_model(void *self, struct akin_call *call, const void *in, void *out) {
    const Akin__V1__ShardServiceGetModelRequest *request = in;
    struct akin_catalog *catalog;
    AKIN_TRY(akin_shard_check(self, request->scope, &catalog, call->err));
    const struct akin_collection *collection = akin_catalog_by_uid(catalog, request->scope->collection);
    enum akin_code code = collection ? read_model(self, collection, call, request, out) : akin_shard_stale(call->err);
    akin_catalog_unref(catalog);

    catalog = akin_shard_catalog(self);
    if (code != AKIN_OK && akin_catalog_retired(catalog, request->scope->collection, request->scope->generation))
        code = akin_shard_stale(call->err);
    akin_catalog_unref(catalog);
    return code;
}

/* "" if the serving generation can be searched. */
static char *serving_problem(struct akin_shard *shard, const struct akin_collection *collection, bool stored,
                             struct akin_arena *arena) {
    uint64_t number = collection->state->generation;
    struct akin_err err = {0};
    struct akin_pin pin;
    if (number && shard->warm) {
        if (akin_pin(shard, collection->uid, number, &pin, &err) == AKIN_OK)
            akin_unpin(&pin);
    } else if (number && !stored) {
        akin_generation_missing(collection, number, &err);
    }
    return err.code == AKIN_OK || err.code == AKIN_ABORTED ? "" : akin_arena_strdup(arena, err.message);
}

static enum akin_code collection_stats(struct akin_shard *shard, const struct akin_catalog *catalog,
                                       const struct akin_collection *collection, struct akin_call *call,
                                       Akin__V1__ShardCollectionStats *stats) {
    const Akin__V1__CatalogCollection *state = collection->state;
    struct akin_counters counters;
    struct akin_header header;
    bool stored;
    AKIN_TRY(akin_header_load(shard->store, collection->uid, state->generation, &header, &stored, call->err));
    AKIN_TRY(akin_counters_load(shard->store, collection->uid, &counters, call->err));
    stats->collection = collection->uid;
    stats->records = counters.records;
    stats->changes = state->generation && !stored ? 0 : counters.writes - header.writes;
    stats->rebuild = akin_build_progress(shard, collection->uid, state->building, call->arena);
    stats->problem = serving_problem(shard, collection, stored, call->arena);
    return catalog->doc->resharding ? akin_screen_count(shard, catalog, collection->uid, &stats->records, call->err)
                                    : AKIN_OK;
}

enum akin_code akin_shard_on_stats(void *self, struct akin_call *call, const void *in, void *out) {
    struct akin_shard *shard = self;
    const Akin__V1__ShardServiceStatsRequest *request = in;
    Akin__V1__ShardServiceStatsResponse *response = out;
    struct akin_catalog *catalog;
    AKIN_TRY(akin_shard_check(shard, request->scope, &catalog, call->err));
    response->store_id = shard->id;
    response->ready = shard->ready;
    response->disk_bytes = akin_store_disk_bytes(shard->store);
    pthread_mutex_lock(&shard->lock);
    response->write_problem = akin_arena_strdup(call->arena, shard->write_problem.message);
    pthread_mutex_unlock(&shard->lock);

    response->collections = AKIN_PB_LIST(call->arena, shard_collection_stats, catalog->count);
    enum akin_code code = AKIN_OK;
    for (size_t i = 0; i < catalog->count && code == AKIN_OK; i++) {
        const struct akin_collection *collection = &catalog->collections[i];
        if (request->scope->collection == 0 || request->scope->collection == collection->uid)
            code = collection_stats(shard, catalog, collection, call, response->collections[response->n_collections++]);
    }
    akin_catalog_unref(catalog);
    return code == AKIN_OK ? akin_shard_check(shard, request->scope, NULL, call->err) : code;
}
