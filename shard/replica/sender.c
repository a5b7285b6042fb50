/* The primary's side of replication. One loop serves for steady state, for a new primary's reconciliation and for
 * catching up: look at where the peer stands, and send it the one step that brings it closer.
 *
 * The primary holds every acknowledged write, so whatever else a peer holds was never acknowledged and is rewound.
 * A full copy reads pages while writes go on, and alternates them with the entries since it began. Each entry holds
 * whole records, so once the peer has the entries up to the last page's time, it is exact. */
#include <assert.h>
#include <inttypes.h>

#include "lib/base/clock.h"
#include "lib/base/limits.h"
#include "lib/base/log.h"
#include "lib/base/mem.h"
#include "lib/catalog/mirror.h"
#include "lib/pb/message.h"
#include "shard/replica/internal.h"

enum { BATCH_BYTES = 4 << 20, BATCH_ENTRIES = 256 };

/* A dead peer is found sooner, by its pings. This catches one whose disk hangs. */
#define STEP_TIMEOUT (30 * AKIN_SECOND)

struct copy {
    bool running;
    bool page_due;       /* the last step was not a page */
    uint64_t collection; /* the lowest uid that is not done */
    uint32_t slot;
    struct akin_buf after_id;
    bool paged;    /* every page has been taken */
    uint64_t ends; /* then, the head at that time */
};

struct akin_sender {
    struct akin_replica *replica;
    struct akin_peer *peer;
    uint64_t epoch, lineage;
    struct akin_ticker *ticker;
    /* The peer's last reply. Without one, the next call only asks. */
    bool heard;
    uint64_t ticket, catalog_version;
    struct akin_journal_state journal;
    bool indexed;
    struct copy copy;
    bool warned;
};

/* The head with no write half done: no record that can be read is newer. */
static uint64_t settled_head(struct akin_replica *replica) {
    pthread_mutex_lock(&replica->writing);
    uint64_t head = akin_journal_state(replica->journal).head.sequence;
    pthread_mutex_unlock(&replica->writing);
    return head;
}

static enum akin_code plan_append(struct akin_sender *sender, struct akin_call *call, uint64_t head,
                                  Akin__V1__FollowRequest *request) {
    Akin__V1__AppendStep *step = AKIN_PB(call->arena, append_step);
    step->entries = AKIN_NEW(call->arena, Akin__V1__JournalEntry *, BATCH_ENTRIES);
    const Akin__V1__Position *start = &sender->journal.head, *end = start;
    while (end->sequence < head && step->n_entries < BATCH_ENTRIES && end->offset - start->offset < BATCH_BYTES) {
        AKIN_TRY(akin_journal_read(sender->replica->journal, call, end->sequence + 1, &step->entries[step->n_entries]));
        end = step->entries[step->n_entries++]->position;
    }
    request->step_case = AKIN__V1__FOLLOW_REQUEST__STEP_APPEND;
    request->append = step;
    return AKIN_OK;
}

/* The lowest uid from `lowest` on; 0 if there is none. */
static uint64_t next_collection(struct akin_shard *shard, uint64_t lowest) {
    struct akin_catalog *catalog = akin_shard_catalog(shard);
    uint64_t next = 0;
    for (size_t i = 0; catalog && i < catalog->count; i++)
        if (catalog->collections[i].uid >= lowest && (!next || catalog->collections[i].uid < next))
            next = catalog->collections[i].uid;
    akin_catalog_unref(catalog);
    return next;
}

static void move_copy_to(struct copy *copy, uint64_t collection, uint32_t slot, const char *after_id) {
    copy->collection = collection;
    copy->slot = slot;
    akin_buf_clear(&copy->after_id);
    akin_buf_text(&copy->after_id, after_id);
}

/* Leaves the request without a step if no page is left. */
static enum akin_code plan_page(struct akin_sender *sender, struct akin_call *call, Akin__V1__FollowRequest *request) {
    struct copy *copy = &sender->copy;
    uint64_t collection = next_collection(sender->replica->opts.shard, copy->collection);
    if (!collection) {
        copy->paged = true;
        copy->ends = settled_head(sender->replica);
        return AKIN_OK;
    }
    if (collection != copy->collection)
        move_copy_to(copy, collection, 0, "");
    Akin__V1__ShardServiceScanRequest range = akin_mirror_range(copy->slot, AKIN_SLOTS);
    range.after_id = akin_arena_strdup(call->arena, akin_buf_string(&copy->after_id));
    range.scope = AKIN_PB(call->arena, scope);
    range.scope->collection = collection;
    request->step_case = AKIN__V1__FOLLOW_REQUEST__STEP_COPY;
    request->copy = AKIN_PB(call->arena, copy_step);
    request->copy->range = akin_arena_copy(call->arena, &range, sizeof range);
    request->copy->page = AKIN_PB(call->arena, shard_service_scan_response);
    return akin_shard_scan(sender->replica->opts.shard, call, &range, request->copy->page);
}

/* For a peer whose head is in the primary's journal. */
static enum akin_code plan_progress(struct akin_sender *sender, struct akin_call *call,
                                    Akin__V1__FollowRequest *request) {
    struct copy *copy = &sender->copy;
    uint64_t held = sender->journal.head.sequence, head = akin_journal_state(sender->replica->journal).head.sequence;
    if (sender->journal.copying && !copy->paged && (copy->page_due || held == head)) {
        AKIN_TRY(plan_page(sender, call, request));
        if (!copy->paged)
            return AKIN_OK;
        head = copy->ends;
    }
    if (sender->journal.copying && copy->paged && held >= copy->ends) {
        request->step_case = AKIN__V1__FOLLOW_REQUEST__STEP_END_COPY;
        request->end_copy = AKIN_PB(call->arena, end_copy_step);
        return AKIN_OK;
    }
    return held < head ? plan_append(sender, call, head, request) : AKIN_OK;
}

static enum akin_code plan_step(struct akin_sender *sender, struct akin_call *call, Akin__V1__FollowRequest *request) {
    const struct akin_journal_state *theirs = &sender->journal;
    struct akin_journal_state own = akin_journal_state(sender->replica->journal);
    bool usable = theirs->lineage && (!theirs->copying || sender->copy.running), shared = false;
    if (usable)
        AKIN_TRY(akin_journal_holds(sender->replica->journal, call, &theirs->head, &shared));
    if (shared)
        return plan_progress(sender, call, request);
    if (usable && !theirs->copying && theirs->head.sequence > AKIN_MAX(theirs->start.sequence, own.start.sequence)) {
        request->step_case = AKIN__V1__FOLLOW_REQUEST__STEP_REWIND;
        request->rewind = AKIN_PB(call->arena, rewind_step);
        return AKIN_OK;
    }
    sender->copy.running = false;
    request->step_case = AKIN__V1__FOLLOW_REQUEST__STEP_BEGIN_COPY;
    request->begin_copy = AKIN_PB(call->arena, begin_copy_step);
    request->begin_copy->position = akin_journal_describe(&own, call->arena)->head;
    return AKIN_OK;
}

/* After the step is planned, so that the peer's catalog is at least as new as any entry in it. */
static void attach_catalog(struct akin_sender *sender, struct akin_arena *arena, Akin__V1__FollowRequest *request) {
    struct akin_catalog *catalog = akin_shard_catalog(sender->replica->opts.shard);
    if (catalog && catalog->doc->version > sender->catalog_version)
        request->catalog = akin_pb_clone(arena, catalog->doc);
    akin_catalog_unref(catalog);
}

/* Checks the lead only now: a deposed primary's journal may have been rewritten while the step was read from it. */
static enum akin_code send_step(struct akin_sender *sender, struct akin_call *call, struct akin_rpc *rpc) {
    struct akin_replica *replica = sender->replica;
    const Akin__V1__FollowRequest *request = rpc->request;
    bool copies = request->step_case == AKIN__V1__FOLLOW_REQUEST__STEP_BEGIN_COPY;
    pthread_mutex_lock(&replica->mutex);
    bool leading = replica->leads == sender->epoch;
    sender->peer->awaited &= !copies;
    bool counted = akin_replica_awaits(replica, sender->peer);
    rpc->channel = sender->peer->channel;
    pthread_mutex_unlock(&replica->mutex);
    if (!leading)
        return akin_fail(call->err, AKIN_CANCELLED, "this member is no longer primary");
    if (copies && counted)
        return akin_fail(call->err, AKIN_UNAVAILABLE, "it needs a full copy, and must be evicted first");
    if (!rpc->channel)
        return akin_fail(call->err, AKIN_INVALID, "it advertises no usable address");
    akin_rpc_fanout(call, rpc, 1, STEP_TIMEOUT);
    const Akin__V1__FollowResponse *reply = rpc->response;
    if (!reply)
        return akin_fail(call->err, rpc->err.code, "%s", rpc->err.message);
    if (!reply->journal || !reply->journal->start || !reply->journal->head)
        return akin_fail(call->err, AKIN_INTERNAL, "its reply is incomplete");
    return AKIN_OK;
}

static void note_reply(struct akin_sender *sender, const struct akin_rpc *rpc) {
    const Akin__V1__FollowRequest *request = rpc->request;
    const Akin__V1__FollowResponse *reply = rpc->response;
    const Akin__V1__JournalState *journal = reply->journal;
    sender->heard = true;
    sender->ticket = reply->ticket;
    sender->catalog_version = reply->catalog_version;
    sender->indexed = reply->indexed;
    sender->journal = (struct akin_journal_state){journal->lineage, *journal->start, *journal->head, journal->copying};
    if (!reply->taken)
        return;
    struct copy *copy = &sender->copy;
    copy->page_due = request->step_case != AKIN__V1__FOLLOW_REQUEST__STEP_COPY;
    if (request->step_case == AKIN__V1__FOLLOW_REQUEST__STEP_BEGIN_COPY) {
        akin_log(AKIN_INFO, "copy_started", "%s gets a full copy", akin_channel_name(rpc->channel));
        copy->running = true;
        copy->paged = false;
        move_copy_to(copy, 0, 0, "");
    } else if (request->step_case == AKIN__V1__FOLLOW_REQUEST__STEP_COPY && reply->rest) {
        move_copy_to(copy, copy->collection, reply->rest->slot, reply->rest->after_id);
    } else if (request->step_case == AKIN__V1__FOLLOW_REQUEST__STEP_COPY) {
        move_copy_to(copy, copy->collection + 1, 0, "");
    } else if (request->step_case == AKIN__V1__FOLLOW_REQUEST__STEP_REWIND) {
        akin_log(AKIN_INFO, "write_rewound", "%s took back a write that was never acknowledged",
                 akin_channel_name(rpc->channel));
    }
}

/* Tells waiting writes and the membership thread how far the peer has come. Also tells whether it is level. */
static enum akin_code publish(struct akin_sender *sender, struct akin_call *call, bool *level) {
    struct akin_replica *replica = sender->replica;
    struct akin_peer *peer = sender->peer;
    bool exact = false;
    if (sender->journal.lineage && !sender->journal.copying)
        AKIN_TRY(akin_journal_holds(replica->journal, call, &sender->journal.head, &exact));

    pthread_mutex_lock(&replica->mutex);
    /* Under the mutex, as a write is acknowledged under it: any later one will see `awaited`. */
    Akin__V1__Position head = akin_journal_state(replica->journal).head;
    const Akin__V1__Position *held = &sender->journal.head;
    bool near = exact && head.sequence - held->sequence <= BATCH_ENTRIES && head.offset - held->offset <= BATCH_BYTES;
    bool in_sync = akin_replica_in_sync(replica, peer->id);
    *level = exact && held->sequence == head.sequence;
    /* An answer is not enough: a member whose disk is full still says where it stands. */
    if (*level || (exact && held->sequence > peer->held))
        peer->stuck_since = 0;
    peer->held = exact ? held->sequence : 0;
    if (near && sender->indexed && !in_sync && !peer->awaited) {
        peer->awaited = true;
        peer->needs = head.sequence;
    }
    if (peer->awaited && peer->held >= peer->needs && !replica->adding)
        akin_replica_refresh(replica);
    pthread_cond_broadcast(&replica->changed);
    pthread_mutex_unlock(&replica->mutex);
    return AKIN_OK;
}

static enum akin_code exchange(struct akin_sender *sender, struct akin_call *call, bool *level) {
    Akin__V1__FollowRequest request = AKIN__V1__FOLLOW_REQUEST__INIT;
    request.member = sender->peer->id;
    request.lineage = sender->lineage;
    request.epoch = sender->epoch;
    request.ticket = sender->ticket;
    if (sender->heard) {
        AKIN_TRY(plan_step(sender, call, &request));
        attach_catalog(sender, call->arena, &request);
    }
    struct akin_rpc rpc = {.method = "Follow", .request = &request};
    AKIN_TRY(send_step(sender, call, &rpc));
    assert(rpc.response);
    note_reply(sender, &rpc);
    return publish(sender, call, level);
}

static void note_failure(struct akin_sender *sender, const struct akin_err *err) {
    struct akin_replica *replica = sender->replica;
    struct akin_peer *peer = sender->peer;
    sender->heard = false;
    if (!sender->warned && err->code != AKIN_CANCELLED)
        akin_log(AKIN_WARN, "follower_failed", "member %016" PRIx64 ": %s", peer->id, err->message);
    sender->warned = true;
    pthread_mutex_lock(&replica->mutex);
    if (!peer->stuck_since) {
        peer->stuck_since = akin_now();
        akin_replica_refresh(replica);
    }
    peer->awaited = false;
    pthread_cond_broadcast(&replica->changed);
    pthread_mutex_unlock(&replica->mutex);
}

static void bring_level(void *context, const _Atomic bool *stopping) {
    struct akin_sender *sender = context;
    struct akin_err err;
    enum akin_code code = AKIN_OK;
    for (bool level = false; code == AKIN_OK && !level;) {
        struct akin_arena arena = {0};
        code = exchange(sender, &(struct akin_call){.arena = &arena, .err = &err, .cancelled = stopping}, &level);
        akin_arena_free(&arena);
    }
    if (code == AKIN_OK)
        sender->warned = false;
    else
        note_failure(sender, &err);
}

struct akin_sender *akin_sender_start(struct akin_replica *replica, struct akin_peer *peer, uint64_t epoch) {
    struct akin_sender *sender = akin_zalloc(1, sizeof *sender);
    sender->replica = replica;
    sender->peer = peer;
    sender->epoch = epoch;
    sender->lineage = replica->view.state->lineage;
    sender->ticker = akin_ticker_start(replica->opts.lease / AKIN_BEATS_PER_LEASE, bring_level, sender);
    return sender;
}

void akin_sender_kick(struct akin_sender *sender) {
    akin_ticker_kick(sender->ticker);
}

void akin_sender_free(struct akin_sender *sender) {
    if (!sender)
        return;
    akin_ticker_free(sender->ticker);
    akin_buf_free(&sender->copy.after_id);
    free(sender);
}
