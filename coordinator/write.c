/* Upsert and Delete: each group gets its share of a batch as one write. */
#include "coordinator/builder.h"
#include "coordinator/catalog.h"
#include "coordinator/checks.h"
#include "coordinator/fanout.h"
#include "coordinator/handlers.h"
#include "coordinator/placement.h"
#include "lib/base/hash.h"
#include "lib/pb/message.h"
#include "lib/record/canonical.h"
#include "lib/record/record.h"

/* What lasts from one attempt to the next. When a reshard overtakes a batch, only the items that no group has taken
 * are sent again, so that each is counted as what it first did. */
struct job {
    const void *request;
    uint64_t collection;
    Akin__V1__Outcome *outcomes; /* unspecified for an item that is not done */
};

/* A request's items. Those whose id is NULL are not sent. */
struct batch {
    size_t count;
    char **ids;
    struct akin_bytes *records; /* NULL to delete */
    bool merge;
};

static const void *share_request(const struct batch *batch, const struct akin_share *share, struct akin_arena *arena) {
    Akin__V1__ShardServiceWriteRequest *request = AKIN_PB(arena, shard_service_write_request);
    request->merge = batch->merge;
    request->write_id = akin_unique_id();
    request->n_mutations = share->count;
    request->mutations = AKIN_PB_LIST(arena, mutation, share->count);
    for (size_t i = 0; i < share->count; i++) {
        request->mutations[i]->id = batch->ids[share->positions[i]];
        if (batch->records)
            request->mutations[i]->record = akin_pb_binary(batch->records[share->positions[i]]);
    }
    return request;
}

static enum akin_code send_batch(const struct akin_task *task, const struct batch *batch, struct job *job) {
    struct akin_arena *arena = task->call->arena;
    if (job->collection != task->collection->uid)
        job->outcomes = AKIN_NEW(arena, Akin__V1__Outcome, batch->count);
    job->collection = task->collection->uid;
    char **unsent = AKIN_NEW(arena, char *, batch->count);
    for (size_t i = 0; i < batch->count; i++)
        unsent[i] = job->outcomes[i] == AKIN__V1__OUTCOME__OUTCOME_UNSPECIFIED ? batch->ids[i] : NULL;
    struct akin_shares shares = akin_shares_of(task, unsent, batch->count);
    struct akin_ask *asks = AKIN_NEW(arena, struct akin_ask, shares.count);
    for (size_t i = 0; i < shares.count; i++) {
        asks[i].group = shares.items[i].group;
        asks[i].request = share_request(batch, &shares.items[i], arena);
    }
    enum akin_code code = akin_ask_shards(task, "Write", AKIN_PRIMARY, asks, shares.count);
    akin_builder_note_write(task->coordinator->builder);
    if (code != AKIN_OK && code != AKIN_ABORTED)
        return code;

    for (size_t i = 0; i < shares.count; i++) {
        const Akin__V1__ShardServiceWriteResponse *response = asks[i].response;
        if (asks[i].err.code != AKIN_OK)
            continue;
        if (response->n_outcomes != shares.items[i].count)
            return akin_fail(task->call->err, AKIN_INTERNAL, "%s left out outcomes", akin_ask_name(task, &asks[i]));
        for (size_t j = 0; j < response->n_outcomes; j++)
            job->outcomes[shares.items[i].positions[j]] = response->outcomes[j];
    }
    return code;
}

static Akin__V1__Rejection *rejection(size_t index, const char *message, struct akin_arena *arena) {
    enum { MOST_BYTES = 350 }; /* so that the largest batch's rejections fit one reply */
    struct akin_err cut;
    akin_fail(&cut, AKIN_INVALID, "%.*s", MOST_BYTES, message);
    Akin__V1__Rejection *rejected = AKIN_PB(arena, rejection);
    rejected->index = (uint32_t)index;
    rejected->error = AKIN_PB(arena, error);
    rejected->error->code = AKIN_INVALID;
    rejected->error->message = akin_arena_strdup(arena, cut.message);
    return rejected;
}

static enum akin_code upsert(struct akin_task *task, const void *in, void *out) {
    struct job *job = (struct job *)in;
    const Akin__V1__UpsertRequest *request = job->request;
    Akin__V1__UpsertResponse *response = out;
    const struct akin_schema *schema = &task->collection->schema;
    struct akin_arena *arena = task->call->arena;
    size_t count = request->n_records;
    struct batch batch = {count, AKIN_NEW(arena, char *, count), AKIN_NEW(arena, struct akin_bytes, count),
                          request->merge};
    Akin__V1__Rejection **rejected = AKIN_NEW(arena, Akin__V1__Rejection *, count);
    bool any_rejected = false;
    for (size_t i = 0; i < count; i++) {
        const Akin__V1__Record *record = request->records[i];
        struct akin_err why;
        if (akin_id_check(record->id, &why) == AKIN_OK && akin_record_check(schema, record, &why) == AKIN_OK) {
            batch.ids[i] = record->id;
            batch.records[i] = akin_record_canonical(schema, record, NULL, arena);
        } else {
            rejected[i] = rejection(i, why.message, arena);
            any_rejected = true;
        }
    }
    /* Another coordinator may just have added the field that a record was rejected for. */
    if (any_rejected && akin_catalog_outdated(task))
        return AKIN_ABORTED;
    AKIN_TRY(send_batch(task, &batch, job));

    response->rejected = rejected;
    for (size_t i = 0; i < count; i++) {
        response->created += job->outcomes[i] == AKIN__V1__OUTCOME__OUTCOME_CREATED;
        response->updated += job->outcomes[i] == AKIN__V1__OUTCOME__OUTCOME_UPDATED;
        response->unchanged += job->outcomes[i] == AKIN__V1__OUTCOME__OUTCOME_UNCHANGED;
        if (job->outcomes[i] == AKIN__V1__OUTCOME__OUTCOME_TOO_LARGE)
            rejected[i] = rejection(
                i,
                akin_arena_printf(arena, "merged, the record would pass the limit of %d bytes", AKIN_MAX_RECORD_BYTES),
                arena);
        if (rejected[i])
            response->rejected[response->n_rejected++] = rejected[i];
    }
    return AKIN_OK;
}

enum akin_code akin_on_upsert(void *self, struct akin_call *call, const void *in, void *out) {
    const Akin__V1__UpsertRequest *request = in;
    AKIN_TRY(akin_check_limit("records", request->n_records, "items", AKIN_MAX_BATCH_RECORDS, call->err));
    return akin_task_run(self, call, request->collection, upsert, &(struct job){.request = in}, out);
}

static enum akin_code delete_records(struct akin_task *task, const void *in, void *out) {
    struct job *job = (struct job *)in;
    const Akin__V1__DeleteRequest *request = job->request;
    Akin__V1__DeleteResponse *response = out;
    struct batch batch = {.count = request->n_ids, .ids = request->ids};
    AKIN_TRY(send_batch(task, &batch, job));
    response->missing = AKIN_NEW(task->call->arena, char *, batch.count);
    for (size_t i = 0; i < batch.count; i++) {
        if (job->outcomes[i] == AKIN__V1__OUTCOME__OUTCOME_DELETED)
            response->deleted++;
        else
            response->missing[response->n_missing++] = batch.ids[i];
    }
    return AKIN_OK;
}

enum akin_code akin_on_delete(void *self, struct akin_call *call, const void *in, void *out) {
    const Akin__V1__DeleteRequest *request = in;
    AKIN_TRY(akin_check_ids("ids", request->ids, request->n_ids, AKIN_MAX_BATCH_RECORDS, call->err));
    /* Before anything is deleted: the reply may have to list every id as missing. */
    AKIN_TRY(akin_check_reply(protobuf_c_message_get_packed_size(in), "send fewer ids", call->err));
    return akin_task_run(self, call, request->collection, delete_records, &(struct job){.request = in}, out);
}
