/* A shard's life, and its tie to one group of one cluster. */
#include "shard/shard.h"

#include <inttypes.h>

#include "lib/base/hash.h"
#include "lib/base/log.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "shard/build.h"
#include "shard/generation.h"
#include "shard/handlers.h"
#include "shard/merge.h"
#include "shard/screen.h"
#include "shard/upkeep.h"

enum akin_code akin_shard_stale(struct akin_err *err) {
    return akin_fail(err, AKIN_ABORTED, "the shard's catalog differs from the caller's");
}

static enum akin_code check_claim(const struct akin_shard *shard, uint64_t cluster_id, uint32_t group,
                                  struct akin_err *err) {
    if (cluster_id != shard->catalog->doc->cluster_id)
        return akin_fail(err, AKIN_PRECONDITION,
                         "its data belongs to another cluster (%016" PRIx64 ", not %016" PRIx64 ")",
                         shard->catalog->doc->cluster_id, cluster_id);
    if (group != shard->group)
        return akin_fail(err, AKIN_PRECONDITION,
                         "it holds the data of group %u, not of group %u; shards must keep their order", shard->group,
                         group);
    return AKIN_OK;
}

static enum akin_code check_scope(const struct akin_shard *shard, const Akin__V1__Scope *scope, struct akin_err *err) {
    if (!scope)
        return akin_fail(err, AKIN_INVALID, "the request has no scope");
    const struct akin_catalog *catalog = shard->catalog;
    if (!catalog)
        return akin_shard_stale(err);
    AKIN_TRY(check_claim(shard, scope->cluster_id, scope->group, err));
    bool agreed = scope->catalog_version <= catalog->doc->version &&
                  scope->slot_map_version == catalog->doc->slot_map_version &&
                  (scope->collection == 0 || akin_catalog_by_uid(catalog, scope->collection));
    return agreed ? AKIN_OK : akin_shard_stale(err);
}

enum akin_code akin_shard_check(struct akin_shard *shard, const Akin__V1__Scope *scope, struct akin_catalog **catalog,
                                struct akin_err *err) {
    pthread_mutex_lock(&shard->lock);
    enum akin_code code = check_scope(shard, scope, err);
    if (code == AKIN_OK && catalog)
        *catalog = akin_catalog_ref(shard->catalog);
    pthread_mutex_unlock(&shard->lock);
    return code;
}

enum akin_code akin_shard_commit(struct akin_shard *shard, struct akin_batch *batch, struct akin_err *err) {
    if (shard->catalog && !shard->claim_saved) {
        struct akin_buf claim = {0};
        akin_buf_u32(&claim, shard->group);
        akin_buf_add(&claim, shard->catalog->packed.data, shard->catalog->packed.len);
        akin_batch_put(batch, AKIN_META, akin_bytes_of(AKIN_CLAIM_KEY), akin_buf_bytes(&claim));
        akin_buf_free(&claim);
    }
    enum akin_code code = akin_batch_commit(batch, err);
    shard->claim_saved |= code == AKIN_OK;
    shard->written = true;
    bool news = code != shard->write_problem.code;
    if (news) {
        pthread_mutex_lock(&shard->lock);
        shard->write_problem = code == AKIN_OK ? (struct akin_err){0} : *err;
        pthread_mutex_unlock(&shard->lock);
    }
    if (news && code != AKIN_OK)
        akin_log(AKIN_ERROR, "write_failed", "%s", err->message);
    return code;
}

static void set_catalog(struct akin_shard *shard, struct akin_catalog *catalog, uint32_t group) {
    pthread_mutex_lock(&shard->lock);
    struct akin_catalog *old = shard->catalog;
    shard->catalog = catalog;
    shard->group = group;
    pthread_mutex_unlock(&shard->lock);
    akin_catalog_unref(old);
}

static enum akin_code adopt(struct akin_shard *shard, struct akin_catalog *catalog, uint32_t group,
                            struct akin_err *err) {
    bool first = !shard->catalog;
    if (!first) {
        AKIN_TRY(check_claim(shard, catalog->doc->cluster_id, group, err));
        if (catalog->doc->version <= shard->catalog->doc->version)
            return AKIN_OK;
    }
    if (!first && shard->catalog->doc->resharding && !catalog->doc->resharding)
        akin_merge_all_afresh(shard);
    akin_screen_set(shard->screen, catalog->doc->resharding != NULL);
    set_catalog(shard, akin_catalog_ref(catalog), group);
    shard->claim_saved = false;
    akin_builds_retire(shard, catalog);
    akin_generations_retire(shard, catalog);

    struct akin_batch *batch = akin_batch_new(shard->store);
    enum akin_code code = akin_shard_commit(shard, batch, err);
    akin_batch_free(batch);
    akin_upkeep_wake(shard->upkeep, AKIN_CHORE_MERGE | AKIN_CHORE_SWEEP);
    /* On a full disk searches must go on, so a later catalog may wait in memory for the next commit. */
    return first ? code : AKIN_OK;
}

enum akin_code akin_shard_adopt(struct akin_shard *shard, struct akin_catalog *catalog, uint32_t group,
                                struct akin_err *err) {
    pthread_mutex_lock(&shard->order_lock);
    pthread_mutex_lock(&shard->write_lock);
    enum akin_code code = adopt(shard, catalog, group, err);
    pthread_mutex_unlock(&shard->write_lock);
    pthread_mutex_unlock(&shard->order_lock);
    return code;
}

struct akin_catalog *akin_shard_catalog(struct akin_shard *shard) {
    pthread_mutex_lock(&shard->lock);
    struct akin_catalog *catalog = shard->catalog ? akin_catalog_ref(shard->catalog) : NULL;
    pthread_mutex_unlock(&shard->lock);
    return catalog;
}

uint64_t akin_shard_catalog_version(struct akin_shard *shard) {
    struct akin_catalog *catalog = akin_shard_catalog(shard);
    uint64_t version = catalog ? catalog->doc->version : 0;
    akin_catalog_unref(catalog);
    return version;
}

static enum akin_code on_sync(void *self, struct akin_call *call, const void *in, void *out) {
    const Akin__V1__ShardServiceSyncRequest *request = in;
    Akin__V1__ShardServiceSyncResponse *response = out;
    if (!request->scope || !request->catalog)
        return akin_fail(call->err, AKIN_INVALID, "the request lacks its scope or its catalog");
    /* Were an empty shard to stand in for one that had records, searches would silently miss them. */
    if (akin_shard_catalog_version(self) == 0 && request->catalog->n_collections &&
        request->scope->group < request->catalog->groups)
        return akin_fail(call->err, AKIN_UNAVAILABLE,
                         "it has no data, though the cluster has collections; its data folder was lost or replaced");
    struct akin_catalog *catalog;
    AKIN_TRY(akin_catalog_parse(akin_pb_pack(call->arena, request->catalog), &catalog, call->err));
    enum akin_code code = akin_shard_adopt(self, catalog, request->scope->group, call->err);
    akin_catalog_unref(catalog);
    response->catalog_version = akin_shard_catalog_version(self);
    return code;
}

static bool is_ready(void *self) {
    return ((struct akin_shard *)self)->ready;
}

static const struct akin_method methods[] = {
    {"Search", akin_shard_on_search, AKIN_ACCESS_CLUSTER, false},
    {"Docs", akin_shard_on_docs, AKIN_ACCESS_CLUSTER, false},
    {"Read", akin_shard_on_read, AKIN_ACCESS_CLUSTER, false},
    {"Write", akin_shard_on_write, AKIN_ACCESS_CLUSTER, false},
    {"Scan", akin_shard_on_scan, AKIN_ACCESS_CLUSTER, false},
    {"Sync", on_sync, AKIN_ACCESS_CLUSTER, false},
    {"Stats", akin_shard_on_stats, AKIN_ACCESS_CLUSTER, false},
    {"TopicSizes", akin_shard_on_topic_sizes, AKIN_ACCESS_CLUSTER, false},
    {"GetModel", akin_shard_on_get_model, AKIN_ACCESS_CLUSTER, false},
    {"Count", akin_shard_on_count, AKIN_ACCESS_CLUSTER, true},
    {"Sample", akin_shard_on_sample, AKIN_ACCESS_CLUSTER, true},
    {"Index", akin_shard_on_index, AKIN_ACCESS_CLUSTER, true},
};

static enum akin_code load_identity(struct akin_shard *shard, struct akin_arena *arena, struct akin_err *err) {
    struct akin_reader id = {0}, claim = {0};
    AKIN_TRY(akin_store_get(shard->store, AKIN_META, akin_bytes_of(AKIN_ID_KEY), arena, &id.rest, err));
    AKIN_TRY(akin_store_get(shard->store, AKIN_META, akin_bytes_of(AKIN_CLAIM_KEY), arena, &claim.rest, err));
    if (claim.rest.data) {
        shard->group = akin_read_u32(&claim);
        AKIN_TRY(akin_catalog_parse(claim.rest, &shard->catalog, err));
        shard->claim_saved = true;
        akin_screen_set(shard->screen, shard->catalog->doc->resharding != NULL);
    }
    shard->id = akin_read_u64(&id);
    if (shard->id)
        return AKIN_OK;
    shard->id = akin_unique_id();
    struct akin_batch *batch = akin_batch_new(shard->store);
    akin_batch_put(batch, AKIN_META, akin_bytes_of(AKIN_ID_KEY),
                   (struct akin_bytes){(const char *)&shard->id, sizeof shard->id});
    enum akin_code code = akin_batch_commit(batch, err);
    akin_batch_free(batch);
    return code;
}

enum akin_code akin_shard_open(const char *path, struct akin_shard **out, struct akin_err *err) {
    struct akin_shard *shard = akin_zalloc(1, sizeof *shard);
    shard->service =
        (struct akin_service){&akin__v1__shard_service__descriptor, methods, AKIN_COUNT(methods), shard, is_ready};
    shard->screen = akin_screen_new();
    pthread_mutex_init(&shard->order_lock, NULL);
    pthread_mutex_init(&shard->write_lock, NULL);
    pthread_mutex_init(&shard->lock, NULL);
    struct akin_arena arena = {0};
    enum akin_code code = akin_store_open(path, akin_shard_families, AKIN_SHARD_FAMILIES, &shard->store, err);
    if (code == AKIN_OK)
        code = load_identity(shard, &arena, err);
    akin_arena_free(&arena);
    if (code != AKIN_OK) {
        akin_shard_close(shard);
        return code;
    }
    shard->upkeep = akin_upkeep_start(shard);
    *out = shard;
    return AKIN_OK;
}

void akin_shard_warm(struct akin_shard *shard) {
    struct akin_catalog *catalog = akin_shard_catalog(shard);
    for (size_t i = 0; catalog && i < catalog->count; i++) {
        const struct akin_collection *collection = &catalog->collections[i];
        struct akin_pin pin;
        struct akin_err err;
        if (collection->state->generation == 0)
            continue;
        if (akin_pin(shard, collection->uid, collection->state->generation, &pin, &err) == AKIN_OK)
            akin_unpin(&pin);
        else if (err.code != AKIN_ABORTED)
            akin_log(AKIN_ERROR, "load_failed", "%s", err.message);
    }
    akin_catalog_unref(catalog);
    shard->warm = shard->ready = true;
    akin_upkeep_wake(shard->upkeep, AKIN_CHORE_MERGE | AKIN_CHORE_SWEEP);
}

void akin_shard_skip_warming(struct akin_shard *shard) {
    shard->ready = true;
}

const struct akin_service *akin_shard_service(struct akin_shard *shard) {
    return &shard->service;
}

uint64_t akin_shard_id(const struct akin_shard *shard) {
    return shard->id;
}

struct akin_store *akin_shard_store(const struct akin_shard *shard) {
    return shard->store;
}

void akin_shard_settle(struct akin_shard *shard) {
    akin_upkeep_drain(shard->upkeep);
    if (shard->written) {
        akin_store_flush(shard->store);
        akin_store_settle(shard->store);
    }
}

void akin_shard_close(struct akin_shard *shard) {
    if (!shard)
        return;
    akin_upkeep_stop(shard->upkeep);
    akin_builds_retire(shard, NULL);
    akin_generations_retire(shard, NULL);
    akin_screen_free(shard->screen);
    akin_catalog_unref(shard->catalog);
    if (shard->written)
        akin_store_flush(shard->store); /* so that the next start has no log to replay */
    akin_store_close(shard->store);
    pthread_mutex_destroy(&shard->order_lock);
    pthread_mutex_destroy(&shard->write_lock);
    pthread_mutex_destroy(&shard->lock);
    free(shard);
}
