#include "coordinator/models.h"

#include "coordinator/fanout.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

struct entry {
    uint64_t collection, generation;
    struct akin_model *model;
};

struct akin_models {
    struct akin_model *unbuilt; /* generation 0 of every collection */
    pthread_mutex_t fetch_lock; /* so that a burst of searches fetches a model once */
    pthread_mutex_t lock;
    size_t count, capacity;
    struct entry *entries;
};

struct akin_models *akin_models_new(void) {
    struct akin_models *models = akin_zalloc(1, sizeof *models);
    models->unbuilt = akin_model_new(0, &(struct akin_df){0});
    pthread_mutex_init(&models->fetch_lock, NULL);
    pthread_mutex_init(&models->lock, NULL);
    return models;
}

void akin_models_free(struct akin_models *models) {
    for (size_t i = 0; i < models->count; i++)
        akin_model_unref(models->entries[i].model);
    akin_model_unref(models->unbuilt);
    pthread_mutex_destroy(&models->fetch_lock);
    pthread_mutex_destroy(&models->lock);
    free(models->entries);
    free(models);
}

void akin_models_put(struct akin_models *models, uint64_t collection, uint64_t generation, struct akin_model *model) {
    pthread_mutex_lock(&models->lock);
    models->entries = akin_grow(models->entries, &models->capacity, models->count + 1, sizeof *models->entries);
    models->entries[models->count++] = (struct entry){collection, generation, akin_model_ref(model)};
    pthread_mutex_unlock(&models->lock);
}

void akin_models_retire(struct akin_models *models, const struct akin_catalog *catalog) {
    pthread_mutex_lock(&models->lock);
    for (size_t i = models->count; i-- > 0;) {
        struct entry *entry = &models->entries[i];
        if (akin_catalog_retired(catalog, entry->collection, entry->generation)) {
            akin_model_unref(entry->model);
            *entry = models->entries[--models->count];
        }
    }
    pthread_mutex_unlock(&models->lock);
}

static struct akin_model *find(struct akin_models *models, uint64_t collection, uint64_t generation) {
    struct akin_model *model = generation ? NULL : akin_model_ref(models->unbuilt);
    pthread_mutex_lock(&models->lock);
    for (size_t i = 0; i < models->count && !model; i++)
        if (models->entries[i].collection == collection && models->entries[i].generation == generation)
            model = akin_model_ref(models->entries[i].model);
    pthread_mutex_unlock(&models->lock);
    return model;
}

static enum akin_code fetch_piece(const struct akin_task *task, uint32_t group, struct akin_buf *bytes, bool *more) {
    Akin__V1__ShardServiceGetModelRequest *request = AKIN_PB(task->call->arena, shard_service_get_model_request);
    request->offset = bytes->len;
    struct akin_ask ask = {.group = group, .request = request};
    AKIN_TRY(akin_ask_shards(task, "GetModel", AKIN_ANY_REPLICA, &ask, 1));
    const Akin__V1__ShardServiceGetModelResponse *response = ask.response;
    akin_buf_add(bytes, response->piece.data, response->piece.len);
    *more = response->piece.len && bytes->len < response->total_bytes;
    return AKIN_OK;
}

static enum akin_code fetch_from(const struct akin_task *task, uint32_t group, struct akin_model **model) {
    struct akin_buf bytes = {0};
    enum akin_code code = AKIN_OK;
    for (bool more = true; more && code == AKIN_OK;) {
        struct akin_round round;
        code = fetch_piece(akin_round_begin(&round, task), group, &bytes, &more);
        akin_round_end(&round);
    }
    if (code == AKIN_OK)
        code = akin_model_decode(akin_buf_bytes(&bytes), model, task->call->err);
    akin_buf_free(&bytes);
    return code;
}

/* Any group will do, so only the last is waited for. */
static enum akin_code fetch(const struct akin_task *task, struct akin_model **model) {
    struct akin_task hasty = *task;
    hasty.impatient = true;
    uint32_t last = task->catalog->doc->groups - 1;
    for (uint32_t group = 0; group < last; group++) {
        enum akin_code code = fetch_from(&hasty, group, model);
        if (code == AKIN_OK || code == AKIN_ABORTED)
            return code;
    }
    return fetch_from(task, last, model);
}

enum akin_code akin_models_get(const struct akin_task *task, struct akin_model **model) {
    struct akin_models *models = task->coordinator->models;
    uint64_t collection = task->collection->uid;
    if ((*model = find(models, collection, task->generation)))
        return AKIN_OK;
    enum akin_code code = AKIN_OK;
    pthread_mutex_lock(&models->fetch_lock);
    if (!(*model = find(models, collection, task->generation)) && (code = fetch(task, model)) == AKIN_OK)
        akin_models_put(models, collection, task->generation, *model);
    pthread_mutex_unlock(&models->fetch_lock);
    return code;
}
