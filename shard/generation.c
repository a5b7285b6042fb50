#include "shard/generation.h"

#include <inttypes.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "shard/blob.h"
#include "shard/snapshot.h"

struct akin_generation *akin_generation_new(uint64_t collection, uint64_t number, struct akin_model *model,
                                            struct akin_segment *base) {
    struct akin_generation *generation = akin_zalloc(1, sizeof *generation);
    atomic_init(&generation->refs, 1);
    generation->collection = collection;
    generation->number = number;
    generation->model = model;
    generation->view = akin_view_new(base);
    return generation;
}

struct akin_generation *akin_generation_ref(struct akin_generation *generation) {
    atomic_fetch_add(&generation->refs, 1);
    return generation;
}

void akin_generation_unref(struct akin_generation *generation) {
    if (!generation || atomic_fetch_sub(&generation->refs, 1) > 1)
        return;
    akin_view_unref(generation->view);
    akin_model_unref(generation->model);
    free(generation);
}

struct akin_generation *akin_generation_find(const struct akin_shard *shard, uint64_t collection, uint64_t number) {
    struct akin_generation *generation = shard->generations;
    while (generation && (generation->collection != collection || generation->number != number))
        generation = generation->next;
    return generation;
}

void akin_generation_list(struct akin_shard *shard, struct akin_generation *generation) {
    pthread_mutex_lock(&shard->lock);
    generation->next = shard->generations;
    shard->generations = generation;
    pthread_mutex_unlock(&shard->lock);
}

void akin_generations_retire(struct akin_shard *shard, const struct akin_catalog *catalog) {
    for (struct akin_generation **link = &shard->generations, *generation; (generation = *link);) {
        if (catalog && !akin_catalog_retired(catalog, generation->collection, generation->number)) {
            link = &generation->next;
            continue;
        }
        pthread_mutex_lock(&shard->lock);
        *link = generation->next;
        pthread_mutex_unlock(&shard->lock);
        akin_generation_unref(generation);
    }
}

static enum akin_code index_unbuilt(struct akin_shard *shard, const struct akin_collection *collection,
                                    struct akin_generation **out, struct akin_err *err) {
    struct akin_rows *rows;
    AKIN_TRY(akin_snapshot_analyze(akin_snapshot_take(shard->store, collection->uid), &collection->schema,
                                   &(struct akin_call){.err = err}, NULL, &rows));
    struct akin_model *model = akin_model_new(0, &(struct akin_df){0});
    struct akin_segment *base = akin_segment_build(rows, model, &(struct akin_segment_opts){0});
    *out = akin_generation_new(collection->uid, 0, model, base);
    return AKIN_OK;
}

static enum akin_code load_model(struct akin_store *store, struct akin_blob blob, struct akin_model **model,
                                 struct akin_err *err) {
    char *bytes = akin_alloc(blob.bytes, 1);
    enum akin_code code = akin_blob_read(store, blob, 0, bytes, blob.bytes, err);
    if (code == AKIN_OK)
        code = akin_model_decode((struct akin_bytes){bytes, blob.bytes}, model, err);
    free(bytes);
    return code;
}

static enum akin_code replay_edits(struct akin_shard *shard, struct akin_generation *generation, struct akin_err *err) {
    uint64_t collection = generation->collection, number = generation->number;
    struct akin_cursor *cursor =
        akin_cursor_open(shard->store, AKIN_MEMBERS, akin_edits_key(AKIN_KEY, collection, number, 0),
                         akin_edits_key(AKIN_KEY, collection, number, UINT64_MAX));
    struct akin_buf encoded = {0};
    for (struct akin_bytes key, value; akin_cursor_next(cursor, &key, &value);) {
        akin_buf_add(&encoded, value.data, value.len);
        generation->next_sequence = akin_key_number(key, 2 * sizeof(uint64_t)) + 1;
    }
    enum akin_code code = akin_cursor_close(cursor, AKIN_OK, err);
    struct akin_arena arena = {0};
    struct akin_edits edits;
    if (code == AKIN_OK)
        code = akin_edits_decode(akin_buf_bytes(&encoded), &arena, &edits, &generation->edits, err);
    if (code == AKIN_OK)
        akin_generation_publish(shard, generation, akin_view_edit(generation->view, &edits, generation->model));
    akin_arena_free(&arena);
    akin_buf_free(&encoded);
    return code;
}

static enum akin_code load_stored(struct akin_shard *shard, uint64_t collection, uint64_t number,
                                  struct akin_generation **out, struct akin_err *err) {
    struct akin_header header;
    bool found;
    AKIN_TRY(akin_header_load(shard->store, collection, number, &header, &found, err));
    if (!found)
        return AKIN_OK;
    struct akin_model *model;
    struct akin_segment *base;
    AKIN_TRY(load_model(shard->store, header.model, &model, err));
    if (akin_blob_read_segment(shard->store, header.base, model, &base, err) != AKIN_OK) {
        akin_model_unref(model);
        return err->code;
    }
    struct akin_generation *generation = akin_generation_new(collection, number, model, base);
    generation->header = header;
    if (replay_edits(shard, generation, err) != AKIN_OK) {
        akin_generation_unref(generation);
        return err->code;
    }
    *out = generation;
    return AKIN_OK;
}

enum akin_code akin_generation_load(struct akin_shard *shard, const struct akin_collection *collection, uint64_t number,
                                    struct akin_generation **out, struct akin_err *err) {
    *out = akin_generation_find(shard, collection->uid, number);
    if (*out)
        return AKIN_OK;
    enum akin_code code =
        number ? load_stored(shard, collection->uid, number, out, err) : index_unbuilt(shard, collection, out, err);
    if (code != AKIN_OK)
        return akin_err_wrap(err, "cannot load the index of \"%s\", which `akin rebuild` makes anew", collection->name);
    if (*out)
        akin_generation_list(shard, *out);
    return AKIN_OK;
}

struct akin_view *akin_generation_stage(struct akin_generation *generation, struct akin_edits *edits,
                                        struct akin_batch *batch) {
    akin_edits_place(edits, generation->model);
    if (generation->number) {
        struct akin_buf encoded = {0};
        akin_edits_encode(edits, &encoded);
        akin_batch_put(
            batch, AKIN_MEMBERS,
            akin_edits_key(AKIN_KEY, generation->collection, generation->number, generation->next_sequence++),
            akin_buf_bytes(&encoded));
        akin_buf_free(&encoded);
    }
    generation->edits += edits->count;
    generation->edited_at = akin_now();
    return akin_view_edit(generation->view, edits, generation->model);
}

void akin_generation_publish(struct akin_shard *shard, struct akin_generation *generation, struct akin_view *view) {
    pthread_mutex_lock(&shard->lock);
    struct akin_view *old = generation->view;
    generation->view = view;
    pthread_mutex_unlock(&shard->lock);
    akin_view_unref(old);
}

static bool pin_listed(struct akin_shard *shard, uint64_t collection, uint64_t number, struct akin_pin *pin) {
    pthread_mutex_lock(&shard->lock);
    const struct akin_generation *generation = akin_generation_find(shard, collection, number);
    if (generation)
        *pin = (struct akin_pin){akin_model_ref(generation->model), akin_view_ref(generation->view)};
    pthread_mutex_unlock(&shard->lock);
    return generation != NULL;
}

static enum akin_code load_and_pin(struct akin_shard *shard, uint64_t uid, uint64_t number, struct akin_pin *pin,
                                   struct akin_err *err) {
    const struct akin_collection *collection = akin_catalog_by_uid(shard->catalog, uid);
    if (!collection || akin_catalog_retired(shard->catalog, uid, number))
        return akin_shard_stale(err);
    struct akin_generation *generation;
    AKIN_TRY(akin_generation_load(shard, collection, number, &generation, err));
    return pin_listed(shard, uid, number, pin) ? AKIN_OK : akin_generation_missing(collection, number, err);
}

enum akin_code akin_pin(struct akin_shard *shard, uint64_t collection, uint64_t number, struct akin_pin *pin,
                        struct akin_err *err) {
    if (pin_listed(shard, collection, number, pin))
        return AKIN_OK;
    pthread_mutex_lock(&shard->write_lock);
    enum akin_code code = load_and_pin(shard, collection, number, pin, err);
    pthread_mutex_unlock(&shard->write_lock);
    return code;
}

void akin_unpin(struct akin_pin *pin) {
    akin_view_unref(pin->view);
    akin_model_unref(pin->model);
    *pin = (struct akin_pin){0};
}

enum akin_code akin_generation_missing(const struct akin_collection *collection, uint64_t number,
                                       struct akin_err *err) {
    return akin_fail(err, AKIN_UNAVAILABLE, "the store lacks generation %" PRIu64 " of \"%s\"", number,
                     collection->name);
}
