/* The write path. One synced batch holds the records, their member-list entries for every live generation, and the
 * counters. The new views are published after it, and before the write is acknowledged. */
#include <string.h>

#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "lib/record/canonical.h"
#include "lib/record/record.h"
#include "shard/build.h"
#include "shard/handlers.h"
#include "shard/merge.h"
#include "shard/screen.h"
#include "shard/upkeep.h"

struct pending {
    const Akin__V1__Mutation *mutation;
    uint32_t slot;
    size_t position;
};

/* Key order suits the write buffer, and brings the mutations of one id together. */
static int by_key_then_position(const void *left, const void *right) {
    const struct pending *a = left, *b = right;
    int order = a->slot != b->slot ? AKIN_ORDER(a->slot, b->slot) : strcmp(a->mutation->id, b->mutation->id);
    return order ? order : AKIN_ORDER(a->position, b->position);
}

static enum akin_code check_mutation(const struct akin_schema *schema, const Akin__V1__Mutation *mutation,
                                     struct akin_err *err) {
    AKIN_TRY(akin_id_check(mutation->id, err));
    if (mutation->record.len == 0)
        return AKIN_OK;
    struct akin_arena arena = {0};
    Akin__V1__Record *record;
    enum akin_code code =
        akin_pb_unpack(&arena, &akin__v1__record__descriptor, akin_pb_bytes(mutation->record), &record, err);
    if (code == AKIN_OK)
        code = strcmp(record->id, mutation->id) == 0
                   ? akin_record_check(schema, record, err)
                   : akin_fail(err, AKIN_INVALID, "the record for \"%s\" has another id", mutation->id);
    akin_arena_free(&arena);
    return code;
}

static enum akin_code merge_records(const struct akin_schema *schema, struct akin_bytes stored, struct akin_call *call,
                                    struct akin_bytes *record) {
    Akin__V1__Record *old, *new;
    AKIN_TRY(akin_pb_unpack(call->arena, &akin__v1__record__descriptor, stored, &old, call->err));
    AKIN_TRY(akin_pb_unpack(call->arena, &akin__v1__record__descriptor, *record, &new, call->err));
    *record = akin_record_canonical(schema, new, old, call->arena);
    return AKIN_OK;
}

/* Moves *state, a serialized record or empty, on by one mutation. */
static enum akin_code step(const struct akin_schema *schema, const Akin__V1__Mutation *mutation, bool merge,
                           struct akin_call *call, struct akin_bytes *state, Akin__V1__Outcome *outcome) {
    struct akin_bytes record = akin_pb_bytes(mutation->record);
    if (merge && record.len && state->len)
        AKIN_TRY(merge_records(schema, *state, call, &record));
    if (record.len > AKIN_MAX_RECORD_BYTES) {
        *outcome = AKIN__V1__OUTCOME__OUTCOME_TOO_LARGE;
        return AKIN_OK;
    }
    if (record.len == 0)
        *outcome = state->len ? AKIN__V1__OUTCOME__OUTCOME_DELETED : AKIN__V1__OUTCOME__OUTCOME_MISSING;
    else if (state->len == 0)
        *outcome = AKIN__V1__OUTCOME__OUTCOME_CREATED;
    else if (akin_bytes_compare(record, *state) == 0)
        *outcome = AKIN__V1__OUTCOME__OUTCOME_UNCHANGED;
    else
        *outcome = AKIN__V1__OUTCOME__OUTCOME_UPDATED;
    *state = record;
    return AKIN_OK;
}

static enum akin_code resolve(struct akin_shard *shard, const struct akin_catalog *catalog, struct akin_call *call,
                              const Akin__V1__ShardServiceWriteRequest *request, Akin__V1__Outcome *outcomes,
                              struct akin_changes *changes) {
    *changes = (struct akin_changes){0};
    if (request->n_mutations == 0)
        return AKIN_OK;
    AKIN_TRY(akin_screen_write(catalog, request, call->err));
    const struct akin_collection *collection = akin_catalog_by_uid(catalog, request->scope->collection);
    if (!collection)
        return akin_shard_stale(call->err);
    size_t count = request->n_mutations;
    struct pending *pending = AKIN_NEW(call->arena, struct pending, count);
    for (size_t i = 0; i < count; i++) {
        const Akin__V1__Mutation *mutation = request->mutations[i];
        AKIN_TRY(check_mutation(&collection->schema, mutation, call->err));
        pending[i] = (struct pending){mutation, akin_slot_of(akin_bytes_of(mutation->id)), i};
    }
    qsort(pending, count, sizeof *pending, by_key_then_position);

    *changes =
        (struct akin_changes){collection->uid, 0, AKIN_PB_LIST(call->arena, mutation, count), request->moved, true};
    for (size_t i = 0; i < count;) {
        char *id = pending[i].mutation->id;
        struct akin_arena scratch = {0}; /* a small request can name gigabytes of stored records */
        struct akin_bytes stored;
        enum akin_code code =
            akin_record_load(shard->store, collection->uid, akin_bytes_of(id), &scratch, &stored, call->err);
        struct akin_bytes state = stored;
        for (; code == AKIN_OK && i < count && strcmp(pending[i].mutation->id, id) == 0; i++)
            code = step(&collection->schema, pending[i].mutation, request->merge, call, &state,
                        &outcomes[pending[i].position]);
        if (akin_bytes_compare(state, stored) != 0) {
            changes->all_new &= stored.len == 0;
            changes->mutations[changes->count]->id = id;
            changes->mutations[changes->count++]->record = akin_pb_binary(state);
        }
        akin_arena_free(&scratch);
        AKIN_TRY(code);
        if (request->merge && call->arena->used > 4 * (size_t)AKIN_MAX_INNER_BYTES)
            return akin_fail(call->err, AKIN_EXHAUSTED,
                             "the records to merge into are too large; send fewer at a time");
    }
    return AKIN_OK;
}

enum akin_code akin_shard_resolve(struct akin_shard *shard, struct akin_call *call,
                                  const Akin__V1__ShardServiceWriteRequest *request,
                                  Akin__V1__ShardServiceWriteResponse *response, struct akin_changes *changes) {
    struct akin_catalog *catalog;
    AKIN_TRY(akin_shard_check(shard, request->scope, &catalog, call->err));
    response->n_outcomes = request->n_mutations;
    response->outcomes = AKIN_NEW(call->arena, Akin__V1__Outcome, request->n_mutations);
    enum akin_code code = resolve(shard, catalog, call, request, response->outcomes, changes);
    akin_catalog_unref(catalog);
    return code;
}

static enum akin_code stage_records(struct akin_shard *shard, const struct akin_changes *changes,
                                    struct akin_batch *batch, struct akin_err *err) {
    struct akin_counters counters;
    AKIN_TRY(akin_counters_load(shard->store, changes->collection, &counters, err));
    for (size_t i = 0; i < changes->count; i++) {
        struct akin_bytes id = akin_bytes_of(changes->mutations[i]->id), stored = {0};
        struct akin_bytes record = akin_pb_bytes(changes->mutations[i]->record);
        struct akin_arena scratch = {0};
        enum akin_code code = changes->all_new
                                  ? AKIN_OK
                                  : akin_record_load(shard->store, changes->collection, id, &scratch, &stored, err);
        akin_arena_free(&scratch);
        AKIN_TRY(code);
        counters.records = counters.records + (record.len != 0) - (stored.len != 0);
        struct akin_key key;
        if (record.len)
            akin_batch_put(batch, AKIN_RECORDS, akin_record_key(&key, changes->collection, akin_slot_of(id), id),
                           record);
        else
            akin_batch_delete(batch, AKIN_RECORDS, akin_record_key(&key, changes->collection, akin_slot_of(id), id));
    }
    counters.writes += changes->moved ? 0 : changes->count;
    akin_counters_put(batch, changes->collection, &counters);
    return AKIN_OK;
}

enum { SERVING, BUILDING, LIVE_GENERATIONS };

/* NULL for each that has no index to keep up to date. */
static enum akin_code live_generations(struct akin_shard *shard, const struct akin_collection *collection,
                                       struct akin_generation *live[LIVE_GENERATIONS], struct akin_err *err) {
    const Akin__V1__CatalogCollection *state = collection->state;
    if (state->generation == 0)
        live[SERVING] = akin_generation_find(shard, collection->uid, 0);
    else
        AKIN_TRY(akin_generation_load(shard, collection, state->generation, &live[SERVING], err));
    return state->building ? akin_generation_load(shard, collection, state->building, &live[BUILDING], err) : AKIN_OK;
}

static enum akin_code apply(struct akin_shard *shard, const struct akin_changes *changes, struct akin_batch *batch,
                            struct akin_arena *arena, struct akin_err *err) {
    if (changes->count == 0 || (shard->catalog && akin_catalog_dropped(shard->catalog, changes->collection)))
        return akin_shard_commit(shard, batch, err);
    const struct akin_collection *collection =
        shard->catalog ? akin_catalog_by_uid(shard->catalog, changes->collection) : NULL;
    if (!collection)
        return akin_shard_stale(err);

    struct akin_generation *live[LIVE_GENERATIONS] = {0};
    struct akin_edits edits = {0};
    AKIN_TRY(live_generations(shard, collection, live, err));
    if (live[SERVING] || live[BUILDING])
        AKIN_TRY(akin_edits_analyze(&collection->schema, changes->mutations, changes->count, arena, &edits, err));
    AKIN_TRY(stage_records(shard, changes, batch, err));
    struct akin_view *views[LIVE_GENERATIONS];
    for (int i = 0; i < LIVE_GENERATIONS; i++)
        views[i] = live[i] ? akin_generation_stage(live[i], &edits, batch) : NULL;

    enum akin_code code = akin_shard_commit(shard, batch, err);
    for (int i = 0; i < LIVE_GENERATIONS; i++) {
        if (live[i] && code == AKIN_OK) {
            akin_generation_publish(shard, live[i], views[i]);
            akin_merge_small(shard, live[i]);
        } else {
            akin_view_unref(views[i]);
        }
    }
    if (code == AKIN_OK)
        akin_builds_note(shard, changes);
    return code;
}

enum akin_code akin_shard_apply(struct akin_shard *shard, const struct akin_changes *changes, struct akin_batch *batch,
                                struct akin_err *err) {
    struct akin_arena arena = {0};
    pthread_mutex_lock(&shard->write_lock);
    enum akin_code code = apply(shard, changes, batch, &arena, err);
    pthread_mutex_unlock(&shard->write_lock);
    akin_arena_free(&arena);
    akin_upkeep_wake(shard->upkeep, AKIN_CHORE_MERGE);
    return code;
}

enum akin_code akin_shard_on_write(void *self, struct akin_call *call, const void *in, void *out) {
    struct akin_shard *shard = self;
    struct akin_changes changes = {0};
    pthread_mutex_lock(&shard->order_lock);
    /* A write that its caller gave up on while it waited must not land on top of a later one. */
    enum akin_code code = akin_call_check(call);
    if (code == AKIN_OK)
        code = akin_shard_resolve(shard, call, in, out, &changes);
    if (code == AKIN_OK && changes.count) {
        struct akin_batch *batch = akin_batch_new(shard->store);
        code = akin_shard_apply(shard, &changes, batch, call->err);
        akin_batch_free(batch);
    }
    pthread_mutex_unlock(&shard->order_lock);
    return code;
}
