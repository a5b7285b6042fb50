#include "coordinator/fetch.h"

#include <assert.h>

#include "coordinator/fanout.h"
#include "coordinator/placement.h"
#include "lib/pb/message.h"

/* Exactly one of the two callbacks is set. */
struct fetch {
    akin_record_fn take_record;
    akin_doc_fn take_doc;
    void *context;
};

static const void *make_request(const struct fetch *fetch, char **ids, size_t count, struct akin_arena *arena) {
    if (fetch->take_doc) {
        Akin__V1__ShardServiceDocsRequest *request = AKIN_PB(arena, shard_service_docs_request);
        request->ids = ids;
        request->n_ids = count;
        return request;
    }
    Akin__V1__ShardServiceReadRequest *request = AKIN_PB(arena, shard_service_read_request);
    request->ids = ids;
    request->n_ids = count;
    return request;
}

static size_t items_of(const struct fetch *fetch, const void *response, const ProtobufCBinaryData **items) {
    const Akin__V1__ShardServiceDocsResponse *docs = response;
    const Akin__V1__ShardServiceReadResponse *records = response;
    *items = fetch->take_doc ? docs->docs : records->records;
    return fetch->take_doc ? docs->n_docs : records->n_records;
}

static enum akin_code deliver(const struct fetch *fetch, size_t position, struct akin_bytes item,
                              struct akin_arena *scratch, struct akin_err *err) {
    if (fetch->take_doc) {
        struct akin_doc doc;
        if (!akin_doc_decode(&(struct akin_reader){.rest = item}, scratch, &doc))
            return akin_fail(err, AKIN_DATA_LOSS, "a shard sent a damaged doc");
        return fetch->take_doc(fetch->context, position, &doc);
    }
    assert(fetch->take_record);
    Akin__V1__Record *record;
    if (akin_pb_unpack(scratch, &akin__v1__record__descriptor, item, &record, err) != AKIN_OK)
        return akin_fail(err, AKIN_DATA_LOSS, "a shard sent a damaged record: %s", err->message);
    return fetch->take_record(fetch->context, position, record, scratch);
}

/* Asks for all ids that are not NULL, and clears those that are answered: at least one for each group. */
static enum akin_code fetch_round(const struct akin_task *task, const struct fetch *fetch, char **ids, size_t count,
                                  size_t *left) {
    struct akin_arena *arena = task->call->arena;
    struct akin_shares shares = akin_shares_of(task, ids, count);
    struct akin_ask *asks = AKIN_NEW(arena, struct akin_ask, shares.count);
    for (size_t i = 0; i < shares.count; i++) {
        const struct akin_share *share = &shares.items[i];
        char **own = AKIN_NEW(arena, char *, share->count);
        for (size_t j = 0; j < share->count; j++)
            own[j] = ids[share->positions[j]];
        asks[i].group = share->group;
        asks[i].request = make_request(fetch, own, share->count, arena);
    }
    AKIN_TRY(akin_ask_shards(task, fetch->take_doc ? "Docs" : "Read", AKIN_ANY_REPLICA, asks, shares.count));

    for (size_t i = 0; i < shares.count; i++) {
        const ProtobufCBinaryData *items;
        size_t answered = items_of(fetch, asks[i].response, &items);
        if (answered == 0 || answered > shares.items[i].count)
            return akin_fail(task->call->err, AKIN_INTERNAL, "%s miscounted its reply", akin_ask_name(task, &asks[i]));
        for (size_t j = 0; j < answered; j++, --*left) {
            size_t position = shares.items[i].positions[j];
            ids[position] = NULL;
            struct akin_arena scratch = {0};
            enum akin_code code =
                items[j].len ? deliver(fetch, position, akin_pb_bytes(items[j]), &scratch, task->call->err) : AKIN_OK;
            akin_arena_free(&scratch);
            AKIN_TRY(code);
        }
    }
    return AKIN_OK;
}

static enum akin_code fetch_all(const struct akin_task *task, const struct fetch *fetch, char *const *ids,
                                size_t count) {
    char **unanswered = akin_arena_copy(task->call->arena, ids, count * sizeof *ids);
    enum akin_code code = AKIN_OK;
    for (size_t left = count; left && code == AKIN_OK;) {
        struct akin_round round;
        code = fetch_round(akin_round_begin(&round, task), fetch, unanswered, count, &left);
        akin_round_end(&round);
    }
    return code;
}

enum akin_code akin_fetch_records(const struct akin_task *task, char *const *ids, size_t count, akin_record_fn take,
                                  void *context) {
    return fetch_all(task, &(struct fetch){.take_record = take, .context = context}, ids, count);
}

enum akin_code akin_fetch_docs(const struct akin_task *task, char *const *ids, size_t count, akin_doc_fn take,
                               void *context) {
    return fetch_all(task, &(struct fetch){.take_doc = take, .context = context}, ids, count);
}
