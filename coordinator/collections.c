/* Creating, listing, changing and dropping collections: edits of the catalog. */
#include <string.h>

#include "coordinator/catalog.h"
#include "coordinator/checks.h"
#include "coordinator/handlers.h"
#include "coordinator/stats.h"
#include "coordinator/weights.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

static enum akin_code check_name(const struct akin_catalog *catalog, const char *name, struct akin_err *err) {
    size_t len = strlen(name);
    size_t plain = strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-.");
    if (len == 0 || len > AKIN_MAX_NAME_BYTES || plain < len || name[0] == '-' || name[0] == '.')
        return akin_fail(err, AKIN_INVALID,
                         "\"%.200s\" cannot name a collection; use 1 to %d of the characters A-Z a-z 0-9 _ - . and "
                         "start with a letter, a digit or _",
                         name, AKIN_MAX_NAME_BYTES);
    if (akin_catalog_by_name(catalog, name))
        return akin_fail(err, AKIN_EXISTS, "the collection \"%s\" exists already", name);
    return AKIN_OK;
}

static enum akin_code check_settings(const Akin__V1__Collection *settings, struct akin_err *err) {
    struct akin_schema schema;
    AKIN_TRY(akin_schema_init(&schema, settings->fields, settings->n_fields, err));
    AKIN_TRY(akin_check_limit("clusters", settings->clusters, NULL, AKIN_MAX_CLUSTERS, err));
    AKIN_TRY(akin_check_limit("default_weights", settings->n_default_weights, "entries", AKIN_MAX_FIELDS, err));
    return settings->n_default_weights ? akin_weights_default(&(struct akin_weights){0}, &schema, settings, err)
                                       : AKIN_OK;
}

static int by_name(const void *left, const void *right) {
    const Akin__V1__CatalogCollection *const *a = left, *const *b = right;
    return strcmp((*a)->settings->name, (*b)->settings->name);
}

static void sort_collections(Akin__V1__Catalog *doc) {
    qsort(doc->collections, doc->n_collections, sizeof(void *), by_name);
}

/* A repeated field's array, with room for more. */
static void *lengthen(struct akin_arena *arena, const void *items, size_t count, size_t more) {
    void *longer = akin_arena_alloc(arena, count + more, sizeof(void *));
    return count ? memcpy(longer, items, count * sizeof(void *)) : longer;
}

static enum akin_code create(Akin__V1__Catalog *doc, const struct akin_catalog *catalog, void *context,
                             struct akin_call *call) {
    Akin__V1__Collection *settings = context;
    AKIN_TRY(check_name(catalog, settings->name, call->err));
    Akin__V1__CatalogCollection *entry = AKIN_PB(call->arena, catalog_collection);
    entry->uid = ++doc->last_uid;
    entry->settings = settings;
    entry->analyzer_version = AKIN_ANALYZER_VERSION;
    doc->collections = lengthen(call->arena, doc->collections, doc->n_collections, 1);
    doc->collections[doc->n_collections++] = entry;
    sort_collections(doc);
    return AKIN_OK;
}

/* An empty shard only joins a cluster that has no collections, so all must have joined before the first. */
static enum akin_code reach_shards(struct akin_task *task, const void *request, void *response) {
    (void)request, (void)response;
    struct akin_survey survey;
    return task->catalog->count ? AKIN_OK : akin_survey(task, AKIN_ANY_REPLICA, &survey);
}

enum akin_code akin_on_create_collection(void *self, struct akin_call *call, const void *in, void *out) {
    const Akin__V1__CreateCollectionRequest *request = in;
    Akin__V1__CreateCollectionResponse *response = out;
    if (!request->collection)
        return akin_fail(call->err, AKIN_INVALID, "the request has no collection");
    AKIN_TRY(check_settings(request->collection, call->err));
    AKIN_TRY(akin_task_run(self, call, NULL, reach_shards, request, response));
    response->collection = request->collection;
    return akin_catalog_change(self, call, create, request->collection);
}

static enum akin_code list(struct akin_task *task, const void *in, void *out) {
    (void)in;
    Akin__V1__ListCollectionsResponse *response = out;
    if (akin_catalog_outdated(task))
        return AKIN_ABORTED;
    response->n_collections = task->catalog->count;
    response->collections = AKIN_NEW(task->call->arena, Akin__V1__Collection *, task->catalog->count);
    for (size_t i = 0; i < task->catalog->count; i++)
        response->collections[i] = akin_pb_clone(task->call->arena, task->catalog->collections[i].state->settings);
    return AKIN_OK;
}

enum akin_code akin_on_list_collections(void *self, struct akin_call *call, const void *in, void *out) {
    return akin_task_run(self, call, NULL, list, in, out);
}

static enum akin_code add_fields(Akin__V1__Collection *settings, const struct akin_schema *schema,
                                 const Akin__V1__UpdateCollectionRequest *request, struct akin_call *call) {
    settings->fields = lengthen(call->arena, settings->fields, settings->n_fields, request->n_add_fields);
    for (size_t i = 0; i < request->n_add_fields; i++) {
        Akin__V1__Field *field = request->add_fields[i];
        int position = akin_schema_find(schema, field->name);
        if (position < 0)
            settings->fields[settings->n_fields++] = field;
        else if (strcmp(settings->fields[position]->type, field->type) != 0)
            return akin_fail(call->err, AKIN_INVALID, "the field \"%s\" has the type %s, which cannot change to %.50s",
                             field->name, settings->fields[position]->type, field->type);
    }
    return AKIN_OK;
}

struct update {
    const Akin__V1__UpdateCollectionRequest *request;
    Akin__V1__UpdateCollectionResponse *response;
};

static enum akin_code update(Akin__V1__Catalog *doc, const struct akin_catalog *catalog, void *context,
                             struct akin_call *call) {
    const struct update *job = context;
    const Akin__V1__UpdateCollectionRequest *request = job->request;
    const struct akin_collection *collection;
    AKIN_TRY(akin_catalog_require(catalog, request->collection, &collection, call->err));
    Akin__V1__Collection *settings = job->response->collection = akin_catalog_entry(doc, catalog, collection)->settings;
    AKIN_TRY(add_fields(settings, &collection->schema, request, call));
    if (request->n_default_weights || request->clear_default_weights) {
        settings->n_default_weights = request->n_default_weights;
        settings->default_weights =
            AKIN_PB_LIST(call->arena, collection__default_weights_entry, request->n_default_weights);
        for (size_t i = 0; i < request->n_default_weights; i++) {
            settings->default_weights[i]->key = request->default_weights[i]->key;
            settings->default_weights[i]->value = request->default_weights[i]->value;
        }
    }
    if (*request->new_name && strcmp(request->new_name, settings->name) != 0) {
        AKIN_TRY(check_name(catalog, request->new_name, call->err));
        settings->name = request->new_name;
        sort_collections(doc);
    }
    return check_settings(settings, call->err);
}

enum akin_code akin_on_update_collection(void *self, struct akin_call *call, const void *in, void *out) {
    const Akin__V1__UpdateCollectionRequest *request = in;
    if (request->n_default_weights && request->clear_default_weights)
        return akin_fail(call->err, AKIN_INVALID, "give default_weights or clear_default_weights, not both");
    return akin_catalog_change(self, call, update, &(struct update){request, out});
}

static enum akin_code drop(Akin__V1__Catalog *doc, const struct akin_catalog *catalog, void *name,
                           struct akin_call *call) {
    const struct akin_collection *collection;
    AKIN_TRY(akin_catalog_require(catalog, name, &collection, call->err));
    doc->collections[collection - catalog->collections] = doc->collections[--doc->n_collections];
    sort_collections(doc);
    return AKIN_OK;
}

enum akin_code akin_on_drop_collection(void *self, struct akin_call *call, const void *in, void *out) {
    (void)out;
    return akin_catalog_change(self, call, drop, ((const Akin__V1__DropCollectionRequest *)in)->collection);
}
