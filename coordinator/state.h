/* A coordinator's state, shared by the files of coordinator/. */
#pragma once

#include <pthread.h>

#include "coordinator/coordinator.h"
#include "lib/catalog/catalog.h"

struct akin_coordinator {
    struct akin_catalog_store *store;
    struct akin_groups *groups;
    bool auto_rebuild;
    struct akin_service service;
    struct akin_models *models;
    struct akin_builder *builder;
    atomic_bool ready, has_build_lock;
    atomic_uint turn; /* spreads reads over replicas */

    pthread_mutex_t lock; /* held only to read or swap the two below */
    struct akin_catalog *catalog;
    int64_t revision;
};

/* One attempt at some work, which sees one version of the catalog throughout. Nothing that outlives the attempt,
 * such as a response, may point into that catalog. */
struct akin_task {
    struct akin_coordinator *coordinator;
    struct akin_call *call;
    const struct akin_catalog *catalog;
    const struct akin_collection *collection; /* NULL if the work concerns none */
    uint64_t generation;                      /* what shard calls name; the serving one unless changed */
    bool impatient;                           /* fail at once rather than wait for a group to recover */
};

/* Part of a task with an arena of its own, so that a loop over large replies holds one at a time. */
struct akin_round {
    struct akin_arena arena;
    struct akin_call call;
    struct akin_task task;
};

static inline struct akin_task *akin_round_begin(struct akin_round *round, const struct akin_task *task) {
    *round = (struct akin_round){.call = *task->call, .task = *task};
    round->call.arena = &round->arena;
    round->task.call = &round->call;
    return &round->task;
}

static inline void akin_round_end(struct akin_round *round) {
    akin_arena_free(&round->arena);
}
