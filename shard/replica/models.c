/* Indexes the serving generations that this member lacks, because it was away or new when they were built. A model
 * is the same on every shard, so any of them can give it. */
#include <inttypes.h>

#include "lib/base/log.h"
#include "lib/pb/message.h"
#include "shard/replica/internal.h"

static enum akin_code download(const struct akin_call *parent, struct akin_channel *channel, Akin__V1__Scope *scope,
                               struct akin_buf *model) {
    Akin__V1__ShardServiceGetModelRequest request = AKIN__V1__SHARD_SERVICE_GET_MODEL_REQUEST__INIT;
    request.scope = scope;
    akin_buf_clear(model);
    enum akin_code code = AKIN_OK;
    for (bool more = true; more && code == AKIN_OK; request.offset = model->len) {
        struct akin_arena arena = {0};
        struct akin_call call = *parent;
        call.arena = &arena;
        const Akin__V1__ShardServiceGetModelResponse *response;
        if ((code = akin_rpc_call(&call, channel, "GetModel", &request, &response)) == AKIN_OK) {
            akin_buf_add(model, response->piece.data, response->piece.len);
            more = response->piece.len && model->len < response->total_bytes;
        }
        akin_arena_free(&arena);
    }
    return code;
}

static enum akin_code fetch_from_group(struct akin_replica *replica, struct akin_call *call,
                                       const struct akin_lineup *lineup, Akin__V1__Scope *scope,
                                       struct akin_buf *model) {
    for (size_t i = 0; i < lineup->alive_count; i++) {
        struct akin_channel *channel;
        if (lineup->alive[i]->id != replica->self.id &&
            akin_directory_channel(replica->shards, lineup->alive[i]->address, &channel, call->err) == AKIN_OK &&
            download(call, channel, scope, model) == AKIN_OK)
            return AKIN_OK;
    }
    return AKIN_UNAVAILABLE;
}

/* From the member's own group if it can, which spreads the load. */
static enum akin_code fetch(struct akin_replica *replica, struct akin_call *call, Akin__V1__Scope *scope,
                            struct akin_buf *model) {
    struct akin_lineup *lineups;
    size_t count;
    int64_t revision;
    AKIN_TRY(akin_lineup_read_all(replica->opts.etcd, call, &lineups, &count, &revision));
    for (size_t i = 0; i < count; i++) {
        scope->group = (uint32_t)((replica->opts.group + i) % count);
        if (fetch_from_group(replica, call, &lineups[scope->group], scope, model) == AKIN_OK)
            return AKIN_OK;
    }
    return akin_fail(call->err, AKIN_UNAVAILABLE, "no shard gives the model of generation %" PRIu64, scope->generation);
}

static enum akin_code index_collection(struct akin_replica *replica, struct akin_call *call,
                                       const struct akin_catalog *catalog, const struct akin_collection *collection) {
    Akin__V1__Scope scope = AKIN__V1__SCOPE__INIT;
    scope.cluster_id = catalog->doc->cluster_id;
    scope.slot_map_version = catalog->doc->slot_map_version;
    scope.collection = collection->uid;
    scope.generation = collection->state->generation;
    bool has;
    AKIN_TRY(akin_shard_has(replica->opts.shard, scope.collection, scope.generation, &has, call->err));
    if (has)
        return AKIN_OK;
    struct akin_buf model = {0};
    enum akin_code code = fetch(replica, call, &scope, &model);
    if (code == AKIN_OK)
        code = akin_shard_index(replica->opts.shard, call, scope.collection, scope.generation, akin_buf_bytes(&model));
    akin_buf_free(&model);
    return code;
}

static void index_catalog(struct akin_replica *replica, const struct akin_catalog *catalog,
                          const _Atomic bool *stopping) {
    bool complete = true;
    for (size_t i = 0; i < catalog->count; i++) {
        struct akin_arena arena = {0};
        struct akin_err err;
        struct akin_call call = {.arena = &arena, .err = &err, .cancelled = stopping};
        if (index_collection(replica, &call, catalog, &catalog->collections[i]) != AKIN_OK) {
            if (replica->unindexed_version != catalog->doc->version && !*stopping)
                akin_log(AKIN_WARN, "index_missing", "collection %s: %s", catalog->collections[i].name, err.message);
            complete = false;
        }
        akin_arena_free(&arena);
    }
    if (complete)
        replica->indexed_version = catalog->doc->version;
    else
        replica->unindexed_version = catalog->doc->version;
}

void akin_replica_fetch_models(void *context, const _Atomic bool *stopping) {
    struct akin_replica *replica = context;
    /* An index is packed and calibrated on the records at hand, so it waits for all of them. The lock lets
     * a step end that brings both a catalog and the start of a copy. */
    pthread_mutex_lock(&replica->writing);
    struct akin_journal_state journal = akin_journal_state(replica->journal);
    pthread_mutex_unlock(&replica->writing);
    if (!journal.lineage || journal.copying)
        return;
    struct akin_catalog *catalog = akin_shard_catalog(replica->opts.shard);
    if (catalog && catalog->doc->version != replica->indexed_version)
        index_catalog(replica, catalog, stopping);
    akin_catalog_unref(catalog);
}
