/* A coordinator's life, and its table of handlers. */
#include "coordinator/coordinator.h"

#include "coordinator/builder.h"
#include "coordinator/catalog.h"
#include "coordinator/handlers.h"
#include "coordinator/models.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define WARM_TIMEOUT (30 * AKIN_SECOND)

static const struct akin_method methods[] = {
    {"Search", akin_on_search, AKIN_ACCESS_READ, false},
    {"BatchSearch", akin_on_batch_search, AKIN_ACCESS_READ, false},
    {"Get", akin_on_get, AKIN_ACCESS_READ, false},
    {"Export", akin_on_export, AKIN_ACCESS_READ, false},
    {"Analyze", akin_on_analyze, AKIN_ACCESS_READ, false},
    {"ListTopics", akin_on_list_topics, AKIN_ACCESS_READ, false},
    {"DescribeCollection", akin_on_describe_collection, AKIN_ACCESS_READ, false},
    {"ListCollections", akin_on_list_collections, AKIN_ACCESS_READ, false},
    {"Status", akin_on_status, AKIN_ACCESS_READ, false},
    {"Upsert", akin_on_upsert, AKIN_ACCESS_WRITE, false},
    {"Delete", akin_on_delete, AKIN_ACCESS_WRITE, false},
    {"CreateCollection", akin_on_create_collection, AKIN_ACCESS_WRITE, false},
    {"UpdateCollection", akin_on_update_collection, AKIN_ACCESS_WRITE, false},
    {"DropCollection", akin_on_drop_collection, AKIN_ACCESS_WRITE, false},
    {"Rebuild", akin_on_rebuild, AKIN_ACCESS_WRITE, true},
    {"Reshard", akin_on_reshard, AKIN_ACCESS_WRITE, true},
};

static bool is_ready(void *self) {
    return ((struct akin_coordinator *)self)->ready;
}

enum akin_code akin_coordinator_open(const struct akin_coordinator_opts *opts, struct akin_coordinator **out,
                                     struct akin_err *err) {
    struct akin_coordinator *coordinator = akin_zalloc(1, sizeof *coordinator);
    coordinator->store = opts->store;
    coordinator->groups = opts->groups;
    coordinator->auto_rebuild = opts->auto_rebuild;
    coordinator->service =
        (struct akin_service){&akin__v1__akin_service__descriptor, methods, AKIN_COUNT(methods), coordinator, is_ready};
    coordinator->models = akin_models_new();
    pthread_mutex_init(&coordinator->lock, NULL);

    struct akin_arena arena = {0};
    enum akin_code code = akin_catalog_bootstrap(coordinator, &(struct akin_call){.arena = &arena, .err = err});
    akin_arena_free(&arena);
    if (code != AKIN_OK) {
        akin_coordinator_close(coordinator);
        return code;
    }
    coordinator->builder = akin_builder_new(coordinator);
    *out = coordinator;
    return AKIN_OK;
}

void akin_coordinator_start(struct akin_coordinator *coordinator) {
    struct akin_arena arena = {0};
    struct akin_err ignored;
    struct akin_call call = {.arena = &arena, .err = &ignored, .deadline = akin_now() + WARM_TIMEOUT};
    struct akin_catalog *catalog = akin_catalog_pin(coordinator);
    for (size_t i = 0; i < catalog->count; i++) {
        struct akin_task task = akin_task_on(coordinator, &call, catalog, &catalog->collections[i]);
        struct akin_model *model;
        task.impatient = true;
        if (akin_models_get(&task, &model) == AKIN_OK)
            akin_model_unref(model);
    }
    akin_catalog_unref(catalog);
    akin_arena_free(&arena);
    akin_trim_heap();
    coordinator->ready = true;
    akin_builder_watch(coordinator->builder);
}

const struct akin_service *akin_coordinator_service(struct akin_coordinator *coordinator) {
    return &coordinator->service;
}

void akin_coordinator_close(struct akin_coordinator *coordinator) {
    if (!coordinator)
        return;
    akin_builder_free(coordinator->builder);
    akin_models_free(coordinator->models);
    akin_catalog_unref(coordinator->catalog);
    coordinator->groups->free(coordinator->groups);
    coordinator->store->free(coordinator->store);
    pthread_mutex_destroy(&coordinator->lock);
    free(coordinator);
}
