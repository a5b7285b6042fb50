#include "coordinator/builder.h"

#include <assert.h>

#include "coordinator/build.h"
#include "coordinator/build_lock.h"
#include "coordinator/catalog.h"
#include "coordinator/checks.h"
#include "coordinator/drift.h"
#include "coordinator/handlers.h"
#include "coordinator/reshard.h"
#include "coordinator/stats.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/base/mem.h"
#include "lib/base/ticker.h"

enum { OVERTAKEN_ATTEMPTS = 3 };
#define WAITER_POLL (50 * AKIN_MS)

/* A collection's rebuilds, numbered from 1. All requests that come before one starts share it. */
struct line {
    struct line *next;
    uint64_t collection;
    uint64_t asked, started, ended;
    bool forced;         /* whether the one asked for runs even if it is not due */
    bool rebuilt;        /* whether the last that ended made a generation */
    struct akin_err err; /* and why it failed */
};

struct akin_builder {
    struct akin_coordinator *coordinator;
    struct akin_ticker *ticker;
    atomic_bool watching, written;
    struct akin_drift drift; /* the thread's own */
    pthread_mutex_t lock;
    pthread_cond_t ended;
    struct line *lines; /* kept until the builder is freed */
};

static struct line **find(struct akin_builder *builder, uint64_t collection) {
    struct line **link = &builder->lines;
    while (*link && (*link)->collection != collection)
        link = &(*link)->next;
    return link;
}

/* Returns the number of the rebuild that will see every write made so far. */
static uint64_t ask_for(struct akin_builder *builder, uint64_t collection, bool forced) {
    pthread_mutex_lock(&builder->lock);
    struct line **link = find(builder, collection);
    if (!*link) {
        *link = akin_zalloc(1, sizeof **link);
        (*link)->collection = collection;
    }
    uint64_t number = (*link)->asked = (*link)->started + 1;
    (*link)->forced |= forced;
    pthread_mutex_unlock(&builder->lock);
    return number;
}

static enum akin_code wait_for(struct akin_builder *builder, struct akin_call *call, uint64_t collection,
                               uint64_t number, bool *rebuilt) {
    enum akin_code code = AKIN_OK;
    pthread_mutex_lock(&builder->lock);
    const struct line *line = *find(builder, collection);
    assert(line);
    while (line->ended < number && (code = akin_call_check(call)) == AKIN_OK)
        akin_wait_until(&builder->ended, &builder->lock, akin_now() + WAITER_POLL);
    if (code == AKIN_OK) {
        *rebuilt = line->rebuilt;
        *call->err = line->err;
        code = line->err.code;
    }
    pthread_mutex_unlock(&builder->lock);
    return code;
}

static enum akin_code is_due(const struct akin_task *task, bool *due) {
    Akin__V1__CollectionStats *stats;
    AKIN_TRY(akin_collection_stats(task, AKIN_PRIMARY, &stats));
    *due = stats->rebuild_due && (task->coordinator->auto_rebuild || stats->generation == 0);
    return AKIN_OK;
}

/* Another coordinator may have rebuilt it while this one waited for the lock. */
static enum akin_code still_due(struct akin_coordinator *coordinator, struct akin_call *call, uint64_t uid, bool *due) {
    AKIN_TRY(akin_catalog_reload(coordinator, call));
    struct akin_catalog *catalog = akin_catalog_pin(coordinator);
    struct akin_task task = akin_task_on(coordinator, call, catalog, akin_catalog_by_uid(catalog, uid));
    *due = false;
    enum akin_code code = task.collection ? is_due(&task, due) : AKIN_OK;
    akin_catalog_unref(catalog);
    return code;
}

static enum akin_code rebuild(struct akin_coordinator *coordinator, struct akin_call *call, uint64_t collection,
                              bool forced, bool *rebuilt) {
    AKIN_TRY(akin_build_lock(coordinator, call));
    bool wanted = true;
    enum akin_code code = AKIN_ABORTED;
    for (int attempt = 0; code == AKIN_ABORTED && attempt < OVERTAKEN_ATTEMPTS; attempt++) {
        code = akin_reshard_resume(coordinator, call);
        if (code == AKIN_OK && !forced)
            code = still_due(coordinator, call, collection, &wanted);
        if (code == AKIN_OK && wanted)
            code = akin_build(coordinator, call, collection);
    }
    akin_build_unlock(coordinator);
    *rebuilt = wanted && code == AKIN_OK;
    return code;
}

static void run_line(struct akin_builder *builder, struct line *line, const _Atomic bool *stopping) {
    bool forced = line->forced, rebuilt = false;
    line->forced = false;
    line->started = line->asked;
    pthread_mutex_unlock(&builder->lock);

    struct akin_arena arena = {0};
    struct akin_err err;
    struct akin_call call = {.arena = &arena, .err = &err, .cancelled = stopping};
    if (rebuild(builder->coordinator, &call, line->collection, forced, &rebuilt) == AKIN_OK)
        err = (struct akin_err){0};
    else if (!*stopping && builder->watching)
        akin_log(AKIN_WARN, "rebuild_failed", "%s", err.message);
    akin_arena_free(&arena);
    akin_trim_heap();

    pthread_mutex_lock(&builder->lock);
    line->ended = line->started;
    line->rebuilt = rebuilt;
    line->err = err;
    pthread_cond_broadcast(&builder->ended);
}

/* A reservation whose coordinator does not hold the build lock was left by a crash. */
static void free_abandoned(const struct akin_task *task) {
    for (size_t i = 0; i < task->catalog->count; i++) {
        const Akin__V1__CatalogCollection *state = task->catalog->collections[i].state;
        if (state->building && akin_build_try_lock(task->coordinator, task->call) == AKIN_OK) {
            akin_build_abandon(task->coordinator, state->uid, state->building);
            akin_build_unlock(task->coordinator);
        }
    }
}

static void watch(struct akin_builder *builder, const _Atomic bool *stopping) {
    struct akin_coordinator *coordinator = builder->coordinator;
    struct akin_arena arena = {0};
    struct akin_err ignored; /* Status reports shards that do not answer */
    struct akin_call call = {.arena = &arena, .err = &ignored, .cancelled = stopping};
    struct akin_catalog *catalog = akin_catalog_pin(coordinator);
    struct akin_task task = akin_task_on(coordinator, &call, catalog, NULL);
    task.impatient = true;
    free_abandoned(&task);
    if (catalog->doc->resharding && akin_build_try_lock(coordinator, &call) == AKIN_OK) {
        akin_reshard_resume(coordinator, &call);
        akin_build_unlock(coordinator);
    }
    uint64_t due = coordinator->auto_rebuild
                       ? akin_drift_next(&builder->drift, &task, atomic_exchange(&builder->written, false))
                       : 0;
    if (due)
        ask_for(builder, due, false);
    akin_catalog_unref(catalog);
    akin_arena_free(&arena);
}

static void tick(void *context, const _Atomic bool *stopping) {
    struct akin_builder *builder = context;
    if (builder->watching)
        watch(builder, stopping);
    pthread_mutex_lock(&builder->lock);
    for (struct line *line = builder->lines; line && !*stopping; line = line->next)
        if (line->asked > line->started)
            run_line(builder, line, stopping);
    pthread_mutex_unlock(&builder->lock);
}

struct akin_builder *akin_builder_new(struct akin_coordinator *coordinator) {
    struct akin_builder *builder = akin_zalloc(1, sizeof *builder);
    builder->coordinator = coordinator;
    pthread_mutex_init(&builder->lock, NULL);
    pthread_cond_init(&builder->ended, NULL);
    builder->ticker = akin_ticker_start(AKIN_SECOND, tick, builder);
    return builder;
}

void akin_builder_watch(struct akin_builder *builder) {
    builder->watching = true;
    akin_ticker_kick(builder->ticker);
}

void akin_builder_note_write(struct akin_builder *builder) {
    builder->written = true;
}

bool akin_builder_report(struct akin_builder *builder, uint64_t collection, struct akin_arena *arena, char **error) {
    pthread_mutex_lock(&builder->lock);
    const struct line *line = *find(builder, collection);
    bool busy = line && line->asked > line->ended;
    *error = akin_arena_strdup(arena, line ? line->err.message : "");
    pthread_mutex_unlock(&builder->lock);
    return busy;
}

void akin_builder_free(struct akin_builder *builder) {
    if (!builder)
        return;
    akin_ticker_free(builder->ticker);
    for (struct line *line = builder->lines, *next; line; line = next) {
        next = line->next;
        free(line);
    }
    akin_drift_free(&builder->drift);
    pthread_cond_destroy(&builder->ended);
    pthread_mutex_destroy(&builder->lock);
    free(builder);
}

static enum akin_code change_settings(Akin__V1__Catalog *doc, const struct akin_catalog *catalog, void *context,
                                      struct akin_call *call) {
    const Akin__V1__RebuildRequest *request = context;
    const struct akin_collection *collection;
    AKIN_TRY(akin_catalog_require(catalog, request->collection, &collection, call->err));
    Akin__V1__Collection *settings = akin_catalog_entry(doc, catalog, collection)->settings;
    if (request->clusters_setting_case)
        settings->clusters = request->clusters;
    if (request->seed_setting_case)
        settings->seed = request->seed;
    return akin_check_limit("clusters", settings->clusters, NULL, AKIN_MAX_CLUSTERS, call->err);
}

static enum akin_code start_rebuild(struct akin_task *task, const void *in, void *out) {
    const Akin__V1__RebuildRequest *request = in;
    struct akin_builder *builder = task->coordinator->builder;
    bool rebuilt = true;
    if (request->only_if_due)
        AKIN_TRY(is_due(task, &rebuilt));
    if (rebuilt) {
        uint64_t number = ask_for(builder, task->collection->uid, !request->only_if_due);
        akin_ticker_kick(builder->ticker);
        if (!request->background)
            AKIN_TRY(wait_for(builder, task->call, task->collection->uid, number, &rebuilt));
    }
    ((Akin__V1__RebuildResponse *)out)->rebuilt = rebuilt;
    return AKIN_OK;
}

static enum akin_code add_stats(struct akin_task *task, const void *in, void *out) {
    Akin__V1__RebuildResponse *response = out;
    response->rebuilt = *(const protobuf_c_boolean *)in;
    return akin_collection_stats(task, AKIN_ANY_REPLICA, &response->stats);
}

enum akin_code akin_on_rebuild(void *self, struct akin_call *call, const void *in, void *out) {
    const Akin__V1__RebuildRequest *request = in;
    if (request->clusters_setting_case || request->seed_setting_case)
        AKIN_TRY(akin_catalog_change(self, call, change_settings, (void *)request));
    AKIN_TRY(akin_task_run(self, call, request->collection, start_rebuild, in, out));
    protobuf_c_boolean rebuilt = ((Akin__V1__RebuildResponse *)out)->rebuilt;
    return akin_task_run(self, call, request->collection, add_stats, &rebuilt, out);
}
