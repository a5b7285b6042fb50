#include "cli/load/target.h"

#include "cli/retry.h"
#include "lib/pb/message.h"

enum akin_code akin_target_open(struct akin_target *target, struct akin_err *err) {
    const Akin__V1__Collection *settings = target->settings;
    Akin__V1__DescribeCollectionResponse *found;
    enum akin_code code = AKIN_NOT_FOUND;
    if (target->client)
        code = akin_client_describe(target->client, target->fields.arena, settings->name, &found, err);
    if (code != AKIN_OK && code != AKIN_NOT_FOUND)
        return code;
    target->exists = code == AKIN_OK && found->collection && found->stats;
    target->was_empty = !target->exists || !found->stats->records;
    if (target->exists) {
        target->had_model = found->stats->generation > 0 && found->stats->model_records > 0;
        target->set_clusters = target->set_clusters && settings->clusters != found->collection->clusters;
        target->set_seed = target->set_seed && settings->seed != found->collection->seed;
        AKIN_TRY(akin_fields_add_all(&target->fields, found->collection, err));
        target->published = target->fields.existing = target->fields.schema.count;
    }
    if (akin_fields_add_all(&target->fields, settings, err) != AKIN_OK)
        return akin_err_wrap(err, "collection %s", settings->name);
    return AKIN_OK;
}

enum akin_code akin_target_check(const struct akin_target *target, struct akin_err *err) {
    if (target->exists || target->settings->n_fields || akin_fields_have_text(&target->fields))
        return AKIN_OK;
    return akin_fail(err, AKIN_INVALID,
                     "found no column with text to search; name one with --field NAME:english, or "
                     "one within nested JSON with --field OUTER.INNER:english");
}

static enum akin_code create(struct akin_target *target, struct akin_err *err) {
    struct akin_arena *arena = target->fields.arena;
    Akin__V1__CreateCollectionRequest *request = AKIN_PB(arena, create_collection_request);
    request->collection = AKIN_PB(arena, collection);
    *request->collection = *target->settings;
    request->collection->fields = target->fields.items;
    request->collection->n_fields = target->fields.schema.count;
    return akin_client_retry(target->client, arena, "CreateCollection", request, NULL, err);
}

static enum akin_code update(struct akin_target *target, struct akin_err *err) {
    struct akin_arena *arena = target->fields.arena;
    Akin__V1__UpdateCollectionRequest *request = AKIN_PB(arena, update_collection_request);
    request->collection = target->settings->name;
    request->add_fields = target->fields.items + target->published;
    request->n_add_fields = target->fields.schema.count - target->published;
    return akin_client_retry(target->client, arena, "UpdateCollection", request, NULL, err);
}

enum akin_code akin_target_publish(struct akin_target *target, struct akin_err *err) {
    if (target->published == target->fields.schema.count)
        return AKIN_OK;
    /* Another load may have made the collection meanwhile. Adding a field that it has changes nothing. */
    enum akin_code code = target->exists ? AKIN_EXISTS : create(target, err);
    AKIN_TRY(code == AKIN_EXISTS ? update(target, err) : code);
    target->exists = true;
    target->published = target->fields.schema.count;
    return AKIN_OK;
}

enum akin_code akin_target_build(const struct akin_target *target, Akin__V1__RebuildResponse **response,
                                 struct akin_err *err) {
    Akin__V1__RebuildRequest *request = AKIN_PB(target->fields.arena, rebuild_request);
    request->collection = target->settings->name;
    /* During a first load a server may have built a model by itself, from a part of the records. */
    request->only_if_due = target->had_model && !target->set_clusters && !target->set_seed;
    if (target->set_clusters) {
        request->clusters_setting_case = AKIN__V1__REBUILD_REQUEST__CLUSTERS_SETTING_CLUSTERS;
        request->clusters = target->settings->clusters;
    }
    if (target->set_seed) {
        request->seed_setting_case = AKIN__V1__REBUILD_REQUEST__SEED_SETTING_SEED;
        request->seed = target->settings->seed;
    }
    return akin_client_rebuild(target->client, target->fields.arena, request, response, err);
}
