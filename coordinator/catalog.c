#include "coordinator/catalog.h"

#include "coordinator/fanout.h"
#include "coordinator/models.h"
#include "lib/base/clock.h"
#include "lib/base/hash.h"
#include "lib/base/log.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

enum { STALE_ATTEMPTS = 8, SWAP_ATTEMPTS = 100 };

/* Takes the reference. */
static void install(struct akin_coordinator *coordinator, struct akin_catalog *catalog, int64_t revision) {
    akin_models_retire(coordinator->models, catalog);
    pthread_mutex_lock(&coordinator->lock);
    if (revision > coordinator->revision) {
        struct akin_catalog *old = coordinator->catalog;
        coordinator->catalog = catalog;
        coordinator->revision = revision;
        catalog = old;
    }
    pthread_mutex_unlock(&coordinator->lock);
    akin_catalog_unref(catalog);
}

static struct akin_catalog *pin_with_revision(struct akin_coordinator *coordinator, int64_t *revision) {
    pthread_mutex_lock(&coordinator->lock);
    struct akin_catalog *catalog = akin_catalog_ref(coordinator->catalog);
    *revision = coordinator->revision;
    pthread_mutex_unlock(&coordinator->lock);
    return catalog;
}

/* AKIN_NOT_FOUND if nothing is stored. */
static enum akin_code load(struct akin_coordinator *coordinator, struct akin_call *call) {
    struct akin_bytes packed;
    int64_t revision;
    struct akin_catalog *catalog;
    AKIN_TRY(coordinator->store->load(coordinator->store, call, &packed, &revision));
    if (revision == 0)
        return akin_fail(call->err, AKIN_NOT_FOUND, "the stored catalog is gone");
    AKIN_TRY(akin_catalog_parse(packed, &catalog, call->err));
    install(coordinator, catalog, revision);
    return AKIN_OK;
}

enum akin_code akin_catalog_reload(struct akin_coordinator *coordinator, struct akin_call *call) {
    enum akin_code code = load(coordinator, call);
    return code == AKIN_NOT_FOUND ? akin_fail(call->err, AKIN_DATA_LOSS, "%s", call->err->message) : code;
}

static enum akin_code swap(struct akin_coordinator *coordinator, struct akin_call *call, const Akin__V1__Catalog *doc,
                           int64_t revision) {
    struct akin_catalog *catalog;
    AKIN_TRY(akin_catalog_parse(akin_pb_pack(call->arena, doc), &catalog, call->err));
    enum akin_code code = coordinator->store->swap(coordinator->store, call, catalog->packed, &revision);
    if (code == AKIN_OK)
        install(coordinator, catalog, revision);
    else
        akin_catalog_unref(catalog);
    return code;
}

static Akin__V1__Catalog *first_catalog(uint32_t groups, struct akin_arena *arena) {
    Akin__V1__Catalog *doc = AKIN_PB(arena, catalog);
    doc->format = AKIN_CATALOG_FORMAT;
    doc->cluster_id = akin_unique_id();
    doc->version = doc->slot_map_version = 1;
    doc->groups = groups;
    doc->n_slot_owners = AKIN_SLOTS;
    doc->slot_owners = AKIN_NEW(arena, uint32_t, AKIN_SLOTS);
    for (uint32_t slot = 0; slot < AKIN_SLOTS; slot++)
        doc->slot_owners[slot] = slot * groups / AKIN_SLOTS;
    return doc;
}

enum akin_code akin_catalog_bootstrap(struct akin_coordinator *coordinator, struct akin_call *call) {
    const struct akin_groups *groups = coordinator->groups;
    if (groups->count < 1 || groups->count > AKIN_SLOTS)
        return akin_fail(call->err, AKIN_INVALID, "there are %u shards; use 1 to %d", groups->count, AKIN_SLOTS);
    enum akin_code code = load(coordinator, call);
    if (code == AKIN_NOT_FOUND)
        code = swap(coordinator, call, first_catalog(groups->count, call->arena), 0);
    if (code == AKIN_ABORTED) /* another coordinator was first */
        code = load(coordinator, call);
    AKIN_TRY(code);
    uint32_t stored = coordinator->catalog->doc->groups;
    if (groups->fixed && stored > groups->count)
        return akin_fail(call->err, AKIN_PRECONDITION,
                         "the records are spread over %u shards, but %u are given; to use fewer, give them all and run "
                         "'akin reshard' first",
                         stored, groups->count);
    if (groups->fixed && stored < groups->count)
        akin_log(AKIN_WARN, "shards_unused", "only %u of the %u shards hold records; 'akin reshard %u' spreads them",
                 stored, groups->count, groups->count);
    return AKIN_OK;
}

struct akin_catalog *akin_catalog_pin(struct akin_coordinator *coordinator) {
    int64_t revision;
    struct akin_catalog *catalog = pin_with_revision(coordinator, &revision);
    if (coordinator->store->latest(coordinator->store) <= revision)
        return catalog;
    akin_catalog_unref(catalog);
    struct akin_arena arena = {0};
    struct akin_err ignored; /* shards refuse a copy that is too old to be right */
    load(coordinator, &(struct akin_call){.arena = &arena, .err = &ignored, .deadline = akin_now() + AKIN_SECOND});
    akin_arena_free(&arena);
    return pin_with_revision(coordinator, &revision);
}

static enum akin_code try_change(struct akin_coordinator *coordinator, struct akin_call *call, akin_catalog_edit edit,
                                 void *context, bool *lost_race) {
    AKIN_TRY(akin_catalog_reload(coordinator, call));
    int64_t revision;
    struct akin_catalog *catalog = pin_with_revision(coordinator, &revision);
    Akin__V1__Catalog *doc = akin_pb_clone(call->arena, catalog->doc);
    enum akin_code code = edit(doc, catalog, context, call);
    akin_catalog_unref(catalog);
    AKIN_TRY(code);
    doc->version++;
    code = swap(coordinator, call, doc, revision);
    *lost_race = code == AKIN_ABORTED;
    return code;
}

enum akin_code akin_catalog_change(struct akin_coordinator *coordinator, struct akin_call *call, akin_catalog_edit edit,
                                   void *context) {
    enum akin_code code = AKIN_OK;
    bool lost_race = true;
    for (int attempt = 0; lost_race && attempt < SWAP_ATTEMPTS; attempt++) {
        lost_race = false;
        code = try_change(coordinator, call, edit, context, &lost_race);
    }
    AKIN_TRY(code);
    struct akin_catalog *catalog = akin_catalog_pin(coordinator);
    struct akin_task task = akin_task_on(coordinator, call, catalog, NULL);
    akin_announce(&task, 0, catalog->doc->groups);
    akin_catalog_unref(catalog);
    return AKIN_OK;
}

enum akin_code akin_catalog_require(const struct akin_catalog *catalog, const char *name,
                                    const struct akin_collection **collection, struct akin_err *err) {
    enum { MOST_LISTED = 20 };
    *collection = akin_catalog_by_name(catalog, name);
    if (*collection)
        return AKIN_OK;
    if (!*name)
        return akin_fail(err, AKIN_INVALID, "the request names no collection");
    struct akin_buf names = {0};
    for (size_t i = 0; i < AKIN_MIN(catalog->count, MOST_LISTED); i++)
        akin_buf_printf(&names, "%s%s", i ? ", " : "the collections are: ", catalog->collections[i].name);
    akin_fail(err, AKIN_NOT_FOUND, "there is no collection \"%.200s\"; %s%s", name,
              names.len ? names.data : "there are none yet", catalog->count > MOST_LISTED ? " and more" : "");
    akin_buf_free(&names);
    return AKIN_NOT_FOUND;
}

Akin__V1__CatalogCollection *akin_catalog_entry(Akin__V1__Catalog *doc, const struct akin_catalog *catalog,
                                                const struct akin_collection *collection) {
    return doc->collections[collection - catalog->collections];
}

struct akin_task akin_task_on(struct akin_coordinator *coordinator, struct akin_call *call,
                              const struct akin_catalog *catalog, const struct akin_collection *collection) {
    return (struct akin_task){coordinator, call, catalog, collection, collection ? collection->state->generation : 0,
                              false};
}

static uint64_t version_at_hand(struct akin_coordinator *coordinator) {
    int64_t revision;
    struct akin_catalog *catalog = pin_with_revision(coordinator, &revision);
    uint64_t version = catalog->doc->version;
    akin_catalog_unref(catalog);
    return version;
}

bool akin_catalog_outdated(const struct akin_task *task) {
    struct akin_groups *groups = task->coordinator->groups;
    struct akin_err ignored;
    struct akin_call call = *task->call;
    call.err = &ignored;
    if (!groups->fixed && groups->check(groups, &ignored) == AKIN_OK)
        load(task->coordinator, &call);
    return version_at_hand(task->coordinator) > task->catalog->doc->version;
}

enum akin_code akin_task_run(struct akin_coordinator *coordinator, struct akin_call *call, const char *name,
                             akin_step step, const void *request, void *response) {
    /* While a reshard changes the catalog again and again, only the attempts that learn nothing count. */
    for (int attempt = 0, fruitless = 0; fruitless < STALE_ATTEMPTS; attempt++) {
        struct akin_catalog *catalog = akin_catalog_pin(coordinator);
        uint64_t version = catalog->doc->version;
        const struct akin_collection *collection = NULL;
        enum akin_code code = name ? akin_catalog_require(catalog, name, &collection, call->err) : AKIN_OK;
        /* Another coordinator may just have made the collection, or the field that the request names. */
        bool perhaps_new = code == AKIN_NOT_FOUND && attempt == 0;
        if (code == AKIN_OK) {
            struct akin_task task = akin_task_on(coordinator, call, catalog, collection);
            code = step(&task, request, response);
            perhaps_new = code == AKIN_INVALID && attempt == 0 && akin_catalog_outdated(&task);
        }
        akin_catalog_unref(catalog);
        if (code != AKIN_ABORTED && !perhaps_new)
            return code;
        AKIN_TRY(akin_call_check(call));
        AKIN_TRY(akin_catalog_reload(coordinator, call));
        fruitless += version_at_hand(coordinator) == version;
        protobuf_c_message_init(((ProtobufCMessage *)response)->descriptor, response);
    }
    return akin_fail(
        call->err, AKIN_UNAVAILABLE,
        "the shards' catalog stays ahead of this coordinator's; was its data restored from an older copy?");
}
