/* A replica's life, and the questions that all its parts ask. */
#include <inttypes.h>

#include "lib/base/clock.h"
#include "lib/base/hash.h"
#include "lib/base/log.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "shard/replica/internal.h"

/* The share of its lease that a member serves for. The rest allows for clocks that run at different rates. */
enum { USABLE_PERCENT = 90 };

static const struct akin_method METHODS[] = {
    {.name = "Ping", .handle = akin_replica_ping, .access = AKIN_ACCESS_CLUSTER},
    {.name = "Follow", .handle = akin_replica_follow, .access = AKIN_ACCESS_CLUSTER, .slow = true},
};

enum akin_code akin_replica_check_unused(struct akin_shard *shard, struct akin_err *err) {
    struct akin_journal *journal;
    AKIN_TRY(akin_journal_open(shard, 0, &journal, err));
    bool used = akin_journal_state(journal).lineage != 0;
    akin_journal_close(journal);
    return used ? akin_fail(err, AKIN_PRECONDITION, "the data folder is a replica's; start it with --etcd") : AKIN_OK;
}

enum akin_code akin_replica_open(const struct akin_replica_opts *opts, struct akin_replica **out,
                                 struct akin_err *err) {
    struct akin_replica *replica = akin_zalloc(1, sizeof *replica);
    replica->opts = *opts;
    akin__v1__member__init(&replica->self);
    replica->self.id = akin_shard_id(opts->shard);
    replica->self.address = NULL;
    replica->self.lease_ms = (uint32_t)(opts->lease / AKIN_MS);
    replica->ticket = akin_unique_id();
    pthread_mutex_init(&replica->writing, NULL);
    pthread_mutex_init(&replica->mutex, NULL);
    pthread_cond_init(&replica->changed, NULL);
    akin_fail(&replica->problem, AKIN_UNAVAILABLE, "it is still loading its data");
    akin_replica_wrap_shard(replica);
    replica->service = replica->shard_service;
    replica->service.descriptor = &akin__v1__replica_service__descriptor;
    replica->service.methods = METHODS;
    replica->service.method_count = AKIN_COUNT(METHODS);
    if (akin_journal_open(opts->shard, opts->journal_bytes, &replica->journal, err) != AKIN_OK ||
        akin_directory_open(&akin__v1__replica_service__descriptor, &opts->peers, &replica->replicas, err) != AKIN_OK ||
        akin_directory_open(&akin__v1__shard_service__descriptor, &opts->peers, &replica->shards, err) != AKIN_OK) {
        akin_replica_close(replica);
        return err->code;
    }
    *out = replica;
    return AKIN_OK;
}

void akin_replica_start(struct akin_replica *replica, const char *address) {
    int64_t beat = replica->opts.lease / AKIN_BEATS_PER_LEASE;
    pthread_mutex_lock(&replica->mutex);
    replica->self.address = akin_strdup(address);
    akin_fail(&replica->problem, AKIN_UNAVAILABLE, "it has not reached etcd yet");
    replica->membership = akin_ticker_start(beat, akin_replica_tend_membership, replica);
    replica->heartbeat = akin_ticker_start(beat, akin_replica_send_pings, replica);
    replica->indexer = akin_ticker_start(beat, akin_replica_fetch_models, replica);
    replica->started = true;
    pthread_mutex_unlock(&replica->mutex);
}

const struct akin_service *akin_replica_shard_service(struct akin_replica *replica) {
    return &replica->shard_service;
}

const struct akin_service *akin_replica_service(struct akin_replica *replica) {
    return &replica->service;
}

static bool has_duties_to_hand_over(const struct akin_replica *replica) {
    return akin_replica_in_sync(replica, replica->self.id) && replica->view.state->n_in_sync > 1;
}

void akin_replica_leave(struct akin_replica *replica) {
    int64_t deadline = akin_now() + replica->opts.lease;
    pthread_mutex_lock(&replica->mutex);
    replica->leaving = true;
    akin_replica_refresh(replica);
    while (has_duties_to_hand_over(replica) && akin_wait_until(&replica->changed, &replica->mutex, deadline))
        continue;
    if (has_duties_to_hand_over(replica))
        akin_log(AKIN_WARN, "hand_over_failed", "group %" PRIu32 " will have to evict this member",
                 replica->opts.group);
    pthread_mutex_unlock(&replica->mutex);
}

void akin_replica_close(struct akin_replica *replica) {
    if (!replica)
        return;
    /* The threads kick each other's tickers, so all stop before any is freed. */
    akin_ticker_stop(replica->membership);
    akin_ticker_stop(replica->heartbeat);
    akin_ticker_stop(replica->indexer);
    akin_peers_free(replica->peers);
    akin_ticker_free(replica->membership);
    akin_ticker_free(replica->heartbeat);
    akin_ticker_free(replica->indexer);
    akin_etcd_claim_release(replica->claim);
    akin_directory_free(replica->replicas);
    akin_directory_free(replica->shards);
    akin_journal_close(replica->journal);
    akin_arena_free(&replica->view_arena);
    pthread_cond_destroy(&replica->changed);
    pthread_mutex_destroy(&replica->mutex);
    pthread_mutex_destroy(&replica->writing);
    free(replica->shard_methods);
    free(replica->self.address);
    free(replica);
}

struct akin_peer *akin_replica_peer(const struct akin_replica *replica, uint64_t id) {
    struct akin_peer *peer = replica->peers;
    while (peer && peer->id != id)
        peer = peer->next;
    return peer;
}

void akin_peers_free(struct akin_peer *peers) {
    for (struct akin_peer *next; peers; peers = next) {
        next = peers->next;
        akin_sender_free(peers->sender);
        free(peers);
    }
}

bool akin_replica_in_sync(const struct akin_replica *replica, uint64_t id) {
    return akin_lineup_in_sync(&replica->view, id) != NULL;
}

bool akin_replica_awaits(const struct akin_replica *replica, const struct akin_peer *peer) {
    return peer->awaited || peer->id == replica->adding || akin_replica_in_sync(replica, peer->id);
}

bool akin_replica_unsettled(const struct akin_replica *replica) {
    const Akin__V1__GroupState *state = replica->view.state;
    return replica->adding || (state && state->in_sync[0]->id == replica->self.id && !replica->leads);
}

void akin_replica_confirm(struct akin_replica *replica, int64_t time) {
    const Akin__V1__Member *listed = akin_lineup_in_sync(&replica->view, replica->self.id);
    if (!listed)
        return;
    /* The listed lease, not the configured one, is what the others will wait for. */
    int64_t until = time + listed->lease_ms * AKIN_MS * USABLE_PERCENT / 100;
    replica->serves_until = AKIN_MAX(replica->serves_until, until);
}

enum akin_code akin_replica_serving(const struct akin_replica *replica, struct akin_err *err) {
    if (!replica->view.state)
        return akin_fail(err, AKIN_UNAVAILABLE, "%s", replica->problem.message);
    if (replica->resigned)
        return akin_fail(err, AKIN_UNAVAILABLE, "it is shutting down");
    if (!akin_replica_in_sync(replica, replica->self.id))
        return akin_fail(err, AKIN_UNAVAILABLE, "it is not in sync, and must catch up with the primary at %s",
                         replica->view.state->in_sync[0]->address);
    if (akin_now() >= replica->serves_until)
        return akin_fail(err, AKIN_UNAVAILABLE, "its lease has run out: it reaches neither etcd nor its whole group");
    return AKIN_OK;
}

void akin_replica_refresh(struct akin_replica *replica) {
    if (replica->started)
        akin_ticker_kick(replica->membership);
}

enum akin_code akin_replica_check_addressee(const struct akin_replica *replica, uint64_t id, struct akin_err *err) {
    if (id != replica->self.id)
        return akin_fail(err, AKIN_NOT_FOUND, "store %016" PRIx64 " is no longer at this address", id);
    return AKIN_OK;
}

enum akin_code akin_replica_adopt(struct akin_replica *replica, struct akin_call *call, const Akin__V1__Catalog *doc) {
    struct akin_catalog *catalog;
    AKIN_TRY(akin_catalog_parse(akin_pb_pack(call->arena, doc), &catalog, call->err));
    enum akin_code code = akin_shard_adopt(replica->opts.shard, catalog, replica->opts.group, call->err);
    akin_catalog_unref(catalog);
    pthread_mutex_lock(&replica->mutex);
    if (replica->started)
        akin_ticker_kick(replica->indexer);
    pthread_mutex_unlock(&replica->mutex);
    return code;
}
