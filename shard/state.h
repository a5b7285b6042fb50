/* A shard's state, shared by the files of shard/.
 *
 * Locks, in the order in which they are taken:
 *   order_lock  makes resolving and applying a write one step
 *   write_lock  is held through every change to the store's records and headers, and to the lists below; may be held
 *               for long, but searches of a loaded generation never take it
 *   lock        is held only to read or swap a pointer. What it guards changes under both, so either allows reading. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "shard/layout.h"
#include "shard/shard.h"

struct akin_shard {
    struct akin_store *store;
    uint64_t id;
    struct akin_service service;
    struct akin_upkeep *upkeep;
    struct akin_screen *screen;
    atomic_bool ready;
    atomic_bool warm;         /* whether every serving generation is meant to be in memory */
    atomic_uint blob_writers; /* those who may have written a blob that no header names yet */
    pthread_mutex_t order_lock, write_lock, lock;

    /* Under write_lock. */
    bool claim_saved; /* whether the store has the catalog below */
    bool written;     /* whether anything was committed since opening */

    /* Under lock. */
    struct akin_catalog *catalog;
    uint32_t group;
    struct akin_generation *generations;
    struct akin_build *builds;
    struct akin_err write_problem;
};

/* Commits a batch, and with it the catalog if that is not on disk yet. Needs write_lock. */
enum akin_code akin_shard_commit(struct akin_shard *shard, struct akin_batch *batch, struct akin_err *err);

/* Checks that caller and shard agree on all that the call depends on. `catalog` may be NULL; otherwise it gets
 * a new reference on success. */
enum akin_code akin_shard_check(struct akin_shard *shard, const Akin__V1__Scope *scope, struct akin_catalog **catalog,
                                struct akin_err *err);

/* The AKIN_ABORTED for a collection or generation that the shard's catalog does not list. */
enum akin_code akin_shard_stale(struct akin_err *err);
