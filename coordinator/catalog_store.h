/* Where the catalog is kept: in the coordinator's own RocksDB, or in etcd. Thread-safe. */
#pragma once

#include "lib/base/buf.h"
#include "lib/rpc/service.h"

/* An implementation starts with this struct. A revision names one stored state; 0 is "nothing stored". */
struct akin_catalog_store {
    /* Reads the current state, never an older one, into the call's arena. */
    enum akin_code (*load)(struct akin_catalog_store *self, struct akin_call *call, struct akin_bytes *catalog,
                           int64_t *revision);
    /* Durably replaces revision *revision, and sets *revision to the new one. AKIN_ABORTED if it was not current. */
    enum akin_code (*swap)(struct akin_catalog_store *self, struct akin_call *call, struct akin_bytes catalog,
                           int64_t *revision);
    /* The highest revision heard of, without waiting. May lag. */
    int64_t (*latest)(struct akin_catalog_store *self);
    /* Takes the cluster's one build lock; AKIN_ABORTED at once if another coordinator has it. The lock only saves
     * work: a holder that has lost it is stopped by the catalog's compare-and-swap. */
    enum akin_code (*lock)(struct akin_catalog_store *self, struct akin_call *call);
    void (*unlock)(struct akin_catalog_store *self);
    void (*free)(struct akin_catalog_store *self);
};

/* The form for a single coordinator, at `path` inside a locked data folder. */
enum akin_code akin_catalog_store_local(const char *path, struct akin_catalog_store **out, struct akin_err *err);
