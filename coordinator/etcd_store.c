/* The catalog and the build lock as two keys in etcd. */
#include <stdatomic.h>

#include "coordinator/etcd.h"
#include "lib/base/mem.h"
#include "lib/base/ticker.h"
#include "lib/membership/lineup.h"

enum { POLLS_PER_LEASE = 6 };

struct etcd_store {
    struct akin_catalog_store base;
    struct akin_etcd *etcd;
    int64_t lease;
    struct akin_ticker *poller;
    _Atomic int64_t latest;
    struct akin_etcd_claim *lock;
};

static void hear_of(struct etcd_store *store, int64_t revision) {
    int64_t known = store->latest;
    while (known < revision && !atomic_compare_exchange_weak(&store->latest, &known, revision))
        continue;
}

static void poll_revision(void *context, const _Atomic bool *stopping) {
    struct etcd_store *store = context;
    struct akin_arena arena = {0};
    struct akin_err err;
    struct akin_call call = {.arena = &arena, .err = &err, .cancelled = stopping};
    int64_t revision = 0;
    if (akin_etcd_revision(store->etcd, &call, AKIN_CATALOG_KEY, &revision) == AKIN_OK)
        hear_of(store, revision);
    akin_arena_free(&arena);
}

static enum akin_code load(struct akin_catalog_store *self, struct akin_call *call, struct akin_bytes *catalog,
                           int64_t *revision) {
    struct etcd_store *store = (struct etcd_store *)self;
    struct akin_etcd_entry entry;
    AKIN_TRY(akin_etcd_get(store->etcd, call, AKIN_CATALOG_KEY, &entry));
    hear_of(store, entry.revision);
    *catalog = entry.value;
    *revision = entry.revision;
    return AKIN_OK;
}

static enum akin_code swap(struct akin_catalog_store *self, struct akin_call *call, struct akin_bytes catalog,
                           int64_t *revision) {
    struct etcd_store *store = (struct etcd_store *)self;
    struct akin_etcd_entry entry = {.key = AKIN_CATALOG_KEY, .value = catalog, .revision = *revision};
    AKIN_TRY(akin_etcd_swap(store->etcd, call, &entry, NULL));
    hear_of(store, entry.revision);
    *revision = entry.revision;
    return AKIN_OK;
}

static int64_t latest(struct akin_catalog_store *self) {
    return ((struct etcd_store *)self)->latest;
}

static enum akin_code lock(struct akin_catalog_store *self, struct akin_call *call) {
    struct etcd_store *store = (struct etcd_store *)self;
    struct akin_etcd_entry entry = {.key = AKIN_LOCK_KEY};
    /* Looking first spares etcd a lease for each turn of a coordinator that waits. */
    AKIN_TRY(akin_etcd_revision(store->etcd, call, AKIN_LOCK_KEY, &entry.revision));
    if (entry.revision)
        return akin_fail(call->err, AKIN_ABORTED, "another coordinator holds the build lock");
    return akin_etcd_claim(store->etcd, call, entry, store->lease, &store->lock);
}

static void unlock(struct akin_catalog_store *self) {
    struct etcd_store *store = (struct etcd_store *)self;
    akin_etcd_claim_release(store->lock);
    store->lock = NULL;
}

static void free_store(struct akin_catalog_store *self) {
    struct etcd_store *store = (struct etcd_store *)self;
    akin_ticker_free(store->poller);
    free(store);
}

struct akin_catalog_store *akin_catalog_store_etcd(const struct akin_cluster_opts *opts) {
    struct etcd_store *store = akin_zalloc(1, sizeof *store);
    store->base = (struct akin_catalog_store){
        .load = load, .swap = swap, .latest = latest, .lock = lock, .unlock = unlock, .free = free_store};
    store->etcd = opts->etcd;
    store->lease = opts->lease;
    store->poller = akin_ticker_start(opts->lease / POLLS_PER_LEASE, poll_revision, store);
    return &store->base;
}
