/* The catalog as one key in the coordinator's own RocksDB. The folder's lock makes this the only writer. */
#include <pthread.h>
#include <stdatomic.h>

#include "coordinator/catalog_store.h"
#include "lib/base/mem.h"
#include "lib/store/store.h"

#define KEY "catalog"

struct local {
    struct akin_catalog_store base;
    struct akin_store *store;
    pthread_mutex_t lock;
    _Atomic int64_t revision; /* counts from the start of this process; changes under the lock */
};

static enum akin_code load(struct akin_catalog_store *self, struct akin_call *call, struct akin_bytes *catalog,
                           int64_t *revision) {
    struct local *local = (struct local *)self;
    pthread_mutex_lock(&local->lock);
    enum akin_code code = akin_store_get(local->store, 0, akin_bytes_of(KEY), call->arena, catalog, call->err);
    if (catalog->data && local->revision == 0)
        local->revision = 1;
    *revision = local->revision;
    pthread_mutex_unlock(&local->lock);
    return code;
}

static enum akin_code swap(struct akin_catalog_store *self, struct akin_call *call, struct akin_bytes catalog,
                           int64_t *revision) {
    struct local *local = (struct local *)self;
    struct akin_batch *batch = akin_batch_new(local->store);
    akin_batch_put(batch, 0, akin_bytes_of(KEY), catalog);
    pthread_mutex_lock(&local->lock);
    enum akin_code code = *revision == local->revision
                              ? akin_batch_commit(batch, call->err)
                              : akin_fail(call->err, AKIN_ABORTED, "the catalog was changed meanwhile");
    if (code == AKIN_OK)
        *revision = ++local->revision;
    pthread_mutex_unlock(&local->lock);
    akin_batch_free(batch);
    return code;
}

static int64_t latest(struct akin_catalog_store *self) {
    return ((struct local *)self)->revision;
}

static enum akin_code lock(struct akin_catalog_store *self, struct akin_call *call) {
    (void)self, (void)call;
    return AKIN_OK;
}

static void unlock(struct akin_catalog_store *self) {
    (void)self;
}

static void release(struct akin_catalog_store *self) {
    struct local *local = (struct local *)self;
    akin_store_close(local->store);
    pthread_mutex_destroy(&local->lock);
    free(local);
}

enum akin_code akin_catalog_store_local(const char *path, struct akin_catalog_store **out, struct akin_err *err) {
    static const struct akin_family family = {"default", "write_buffer_size=4194304"};
    struct akin_store *store;
    AKIN_TRY(akin_store_open(path, &family, 1, &store, err));
    struct local *local = akin_zalloc(1, sizeof *local);
    local->base = (struct akin_catalog_store){load, swap, latest, lock, unlock, release};
    local->store = store;
    pthread_mutex_init(&local->lock, NULL);
    *out = &local->base;
    return AKIN_OK;
}
