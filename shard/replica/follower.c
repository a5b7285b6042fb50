/* Takes the primary's steps. */
#include <inttypes.h>

#include "lib/catalog/mirror.h"
#include "lib/pb/message.h"
#include "shard/replica/internal.h"

/* The fence. Only the primary of the epoch that this member last read from etcd is followed. */
static enum akin_code check_sender(struct akin_replica *replica, const Akin__V1__FollowRequest *request,
                                   struct akin_err *err) {
    enum akin_code code = AKIN_OK;
    pthread_mutex_lock(&replica->mutex);
    const Akin__V1__GroupState *state = replica->view.state;
    if (!state)
        code = akin_fail(err, AKIN_UNAVAILABLE, "%s", replica->problem.message);
    else if (state->lineage != request->lineage)
        code = akin_fail(err, AKIN_PRECONDITION, "it belongs to another group");
    else if (state->epoch != request->epoch)
        code =
            akin_fail(err, AKIN_UNAVAILABLE, "it is at epoch %" PRIu64 ", not %" PRIu64, state->epoch, request->epoch);
    else if (replica->leaving && !akin_replica_in_sync(replica, replica->self.id))
        code = akin_fail(err, AKIN_UNAVAILABLE, "it is shutting down");
    else if (request->step_case == AKIN__V1__FOLLOW_REQUEST__STEP_BEGIN_COPY &&
             akin_replica_in_sync(replica, replica->self.id))
        code = akin_fail(err, AKIN_UNAVAILABLE, "it still counts as in sync, so its records must stay whole");
    if (code != AKIN_OK)
        akin_replica_refresh(replica);
    pthread_mutex_unlock(&replica->mutex);
    return code;
}

static enum akin_code copy_page(struct akin_replica *replica, struct akin_call *call, const Akin__V1__CopyStep *step,
                                Akin__V1__FollowResponse *response) {
    if (!step->range || !step->range->scope || !step->page || !akin_journal_state(replica->journal).copying)
        return akin_fail(call->err, AKIN_INVALID, "the page is not part of a copy");
    Akin__V1__ShardServiceScanResponse own = AKIN__V1__SHARD_SERVICE_SCAN_RESPONSE__INIT;
    AKIN_TRY(akin_shard_scan(replica->opts.shard, call, step->range, &own));
    struct akin_mirror mirror = akin_mirror_pages(call->arena, step->range, step->page, &own);
    if (mirror.more)
        response->rest = akin_arena_copy(call->arena, &mirror.rest, sizeof mirror.rest);
    if (mirror.count == 0)
        return AKIN_OK;
    struct akin_changes changes = {.collection = step->range->scope->collection,
                                   .count = mirror.count,
                                   .mutations = mirror.changes,
                                   .moved = true};
    struct akin_batch *batch = akin_batch_new(akin_shard_store(replica->opts.shard));
    enum akin_code code = akin_shard_apply(replica->opts.shard, &changes, batch, call->err);
    akin_batch_free(batch);
    return code;
}

static enum akin_code take_step(struct akin_replica *replica, struct akin_call *call,
                                const Akin__V1__FollowRequest *request, Akin__V1__FollowResponse *response) {
    switch (request->step_case) {
    case AKIN__V1__FOLLOW_REQUEST__STEP_APPEND:
        for (size_t i = 0; i < request->append->n_entries; i++)
            AKIN_TRY(akin_journal_append(replica->journal, call, request->append->entries[i]));
        return AKIN_OK;
    case AKIN__V1__FOLLOW_REQUEST__STEP_REWIND:
        return akin_journal_rewind(replica->journal, call);
    case AKIN__V1__FOLLOW_REQUEST__STEP_BEGIN_COPY:
        if (!request->begin_copy->position)
            return akin_fail(call->err, AKIN_INVALID, "a copy needs a position to begin at");
        return akin_journal_begin_copy(replica->journal, call, request->lineage, request->begin_copy->position);
    case AKIN__V1__FOLLOW_REQUEST__STEP_COPY:
        return copy_page(replica, call, request->copy, response);
    case AKIN__V1__FOLLOW_REQUEST__STEP_END_COPY:
        AKIN_TRY(akin_journal_end_copy(replica->journal, call));
        akin_ticker_kick(replica->indexer);
        return AKIN_OK;
    default:
        return AKIN_OK;
    }
}

/* Needs `writing`. */
static enum akin_code follow(struct akin_replica *replica, struct akin_call *call,
                             const Akin__V1__FollowRequest *request, Akin__V1__FollowResponse *response) {
    AKIN_TRY(check_sender(replica, request, call->err));
    if (request->catalog)
        AKIN_TRY(akin_replica_adopt(replica, call, request->catalog));
    if (request->ticket == replica->ticket && request->step_case != AKIN__V1__FOLLOW_REQUEST__STEP__NOT_SET) {
        replica->ticket++;
        AKIN_TRY(take_step(replica, call, request, response));
        response->taken = true;
    }
    struct akin_journal_state journal = akin_journal_state(replica->journal);
    response->ticket = replica->ticket;
    response->journal = akin_journal_describe(&journal, call->arena);
    response->catalog_version = akin_shard_catalog_version(replica->opts.shard);
    response->indexed = replica->indexed_version == response->catalog_version;
    return AKIN_OK;
}

enum akin_code akin_replica_follow(void *self, struct akin_call *call, const void *request, void *response) {
    struct akin_replica *replica = self;
    AKIN_TRY(akin_replica_check_addressee(replica, ((const Akin__V1__FollowRequest *)request)->member, call->err));
    pthread_mutex_lock(&replica->writing);
    enum akin_code code = follow(replica, call, request, response);
    pthread_mutex_unlock(&replica->writing);
    return code;
}
