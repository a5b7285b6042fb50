/* The thread that talks to etcd: it keeps the member listed, reads the group's state, takes up the role that the
 * state gives it, and asks for changes. */
#include <inttypes.h>

#include "lib/base/clock.h"
#include "lib/base/hash.h"
#include "lib/base/log.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "shard/replica/internal.h"

/* Records must not be overwritten because etcd was emptied, rolled back, or mistaken for another. */
static enum akin_code check_belongs(const struct akin_replica *replica, const struct akin_journal_state *journal,
                                    const Akin__V1__GroupState *state, struct akin_err *err) {
    if (journal->lineage && (!state || state->lineage != journal->lineage))
        return akin_fail(err, AKIN_PRECONDITION,
                         "its data folder does not belong to group %" PRIu32 " of this cluster: check --group, --etcd "
                         "and --etcd-prefix, or start with an empty folder",
                         replica->opts.group);
    if (!state && akin_shard_catalog_version(replica->opts.shard))
        return akin_fail(err, AKIN_PRECONDITION,
                         "its data folder belongs to a cluster without etcd; move the records by backup and restore");
    if (state && state->epoch < journal->head.epoch)
        return akin_fail(err, AKIN_PRECONDITION,
                         "its data is of epoch %" PRIu64 " but etcd has gone back to epoch %" PRIu64,
                         journal->head.epoch, state->epoch);
    return AKIN_OK;
}

static void log_state(const struct akin_replica *replica, const Akin__V1__GroupState *state) {
    struct akin_buf members = {0};
    for (size_t i = 0; i < state->n_in_sync; i++)
        akin_buf_printf(&members, "%s%s", i ? ", " : "", state->in_sync[i]->address);
    for (size_t i = 0; i < state->n_evicted; i++)
        akin_buf_printf(&members, "; evicted: %s", state->evicted[i]->address);
    akin_log(AKIN_INFO, "group_changed", "group %" PRIu32 ", epoch %" PRIu64 ", in sync with the primary first: %s",
             replica->opts.group, state->epoch, akin_buf_string(&members));
    akin_buf_free(&members);
}

/* Needs the mutex. */
static void store_view(struct akin_replica *replica, const struct akin_lineup *lineup) {
    if (lineup->revision != replica->view.revision) {
        replica->view_since = akin_now();
        replica->adding = 0;
        if (lineup->state)
            log_state(replica, lineup->state);
    }
    akin_arena_free(&replica->view_arena);
    replica->view = *lineup;
    replica->view.state = lineup->state ? akin_pb_clone(&replica->view_arena, lineup->state) : NULL;
    replica->view.alive = AKIN_NEW(&replica->view_arena, Akin__V1__Member *, lineup->alive_count);
    for (size_t i = 0; i < lineup->alive_count; i++)
        replica->view.alive[i] = akin_pb_clone(&replica->view_arena, lineup->alive[i]);
}

/* Needs the mutex. Moves to *gone the peers that the view no longer has, or all of them. */
static void drop_peers(struct akin_replica *replica, bool all, struct akin_peer **gone) {
    for (struct akin_peer **link = &replica->peers, *peer; (peer = *link);) {
        if (!all && (akin_replica_in_sync(replica, peer->id) || akin_lineup_alive(&replica->view, peer->id) ||
                     peer->id == replica->adding)) {
            link = &peer->next;
            continue;
        }
        *link = peer->next;
        peer->next = *gone;
        *gone = peer;
    }
}

/* Needs the mutex. */
static void add_peers(struct akin_replica *replica, struct akin_arena *arena) {
    const Akin__V1__Member **members;
    size_t count = akin_lineup_members(&replica->view, arena, &members);
    for (size_t i = 0; i < count; i++) {
        if (members[i]->id == replica->self.id)
            continue;
        struct akin_peer *peer = akin_replica_peer(replica, members[i]->id);
        if (!peer) {
            peer = akin_zalloc(1, sizeof *peer);
            *peer = (struct akin_peer){.next = replica->peers, .id = members[i]->id};
            replica->peers = peer;
        }
        /* A peer with no usable address has no channel, and fails like one that does not answer. */
        struct akin_err ignored;
        akin_directory_channel(replica->replicas, members[i]->address, &peer->channel, &ignored);
        if (akin_replica_in_sync(replica, peer->id))
            peer->awaited = false;
        if (!akin_replica_in_sync(replica, peer->id) || !akin_replica_in_sync(replica, replica->self.id))
            peer->silent_since = 0;
        if (replica->leads && !peer->sender)
            peer->sender = akin_sender_start(replica, peer, replica->leads);
    }
}

/* The epoch that the state lets this process lead; 0 if none. */
static uint64_t epoch_to_lead(const struct akin_replica *replica) {
    const Akin__V1__GroupState *state = replica->view.state;
    return state && state->in_sync[0]->id == replica->self.id && state->epoch != replica->first_epoch ? state->epoch
                                                                                                      : 0;
}

/* Acts on a state that was current at `time`, but for starting to lead. Returns the epoch to start leading, if any. */
static uint64_t install(struct akin_replica *replica, struct akin_arena *arena, const struct akin_lineup *lineup,
                        int64_t time) {
    struct akin_peer *gone = NULL;
    pthread_mutex_lock(&replica->mutex);
    store_view(replica, lineup);
    akin_replica_confirm(replica, time);
    uint64_t epoch = epoch_to_lead(replica);
    bool deposed = replica->leads && replica->leads != epoch;
    if (deposed)
        replica->leads = 0;
    drop_peers(replica, deposed, &gone);
    add_peers(replica, arena);
    if (replica->leads)
        epoch = 0;
    pthread_cond_broadcast(&replica->changed);
    pthread_mutex_unlock(&replica->mutex);
    akin_peers_free(gone);
    return epoch;
}

/* Waiting for `writing` lets the last step of the previous primary end; the view refuses any later one. */
static void start_leading(struct akin_replica *replica, struct akin_arena *arena, uint64_t epoch) {
    pthread_mutex_lock(&replica->writing);
    pthread_mutex_lock(&replica->mutex);
    replica->leads = epoch;
    replica->disk_failed = false;
    add_peers(replica, arena);
    pthread_mutex_unlock(&replica->mutex);
    pthread_mutex_unlock(&replica->writing);
}

/* For a member that founded its group, or took it over with an unfinished copy. Its records are the group's by
 * decree, at a position that no other store can have. */
static enum akin_code start_history(struct akin_replica *replica, struct akin_call *call,
                                    const Akin__V1__GroupState *state) {
    pthread_mutex_lock(&replica->writing);
    struct akin_journal_state journal = akin_journal_state(replica->journal);
    journal.head.epoch = state->epoch;
    journal.head.sequence++;
    enum akin_code code = AKIN_OK;
    if ((!journal.lineage || journal.copying) &&
        (code = akin_journal_begin_copy(replica->journal, call, state->lineage, &journal.head)) == AKIN_OK)
        code = akin_journal_end_copy(replica->journal, call);
    pthread_mutex_unlock(&replica->writing);
    return code;
}

static enum akin_code read_view(struct akin_replica *replica, struct akin_call *call, struct akin_lineup *lineup) {
    /* Before the read, or a step taken meanwhile could look like one from the future. */
    struct akin_journal_state journal = akin_journal_state(replica->journal);
    int64_t asked = akin_now();
    AKIN_TRY(akin_lineup_read(replica->opts.etcd, call, replica->opts.group, lineup));
    if (check_belongs(replica, &journal, lineup->state, call->err) != AKIN_OK) {
        install(replica, call->arena, &(struct akin_lineup){0}, asked);
        return call->err->code;
    }
    if (!replica->has_read_etcd) {
        replica->has_read_etcd = true;
        replica->first_epoch = lineup->state ? lineup->state->epoch : 0;
    }
    if (lineup->state && lineup->state->in_sync[0]->id == replica->self.id && (!journal.lineage || journal.copying))
        AKIN_TRY(start_history(replica, call, lineup->state));
    uint64_t epoch = install(replica, call->arena, lineup, asked);
    if (epoch)
        start_leading(replica, call->arena, epoch);
    return AKIN_OK;
}

static enum akin_code enlist(struct akin_replica *replica, struct akin_call *call, const struct akin_lineup *lineup) {
    if (replica->claim && akin_lineup_alive(lineup, replica->self.id))
        return AKIN_OK;
    akin_etcd_claim_release(replica->claim);
    replica->claim = NULL;
    return akin_lineup_enlist(replica->opts.etcd, call, replica->opts.group, &replica->self, &replica->claim);
}

static Akin__V1__GroupState *first_state(struct akin_replica *replica, struct akin_arena *arena) {
    Akin__V1__GroupState *state = AKIN_PB(arena, group_state);
    state->lineage = akin_unique_id();
    state->epoch = 1;
    state->in_sync = AKIN_NEW(arena, Akin__V1__Member *, 1);
    state->in_sync[state->n_in_sync++] = &replica->self;
    return state;
}

/* Whether none of the members that are in sync has been alive for a whole lease. */
static bool is_deserted(struct akin_replica *replica, const struct akin_lineup *lineup) {
    for (size_t i = 0; i < lineup->state->n_in_sync; i++)
        if (akin_lineup_alive(lineup, lineup->state->in_sync[i]->id))
            replica->deserted_since = 0;
    if (!replica->deserted_since)
        replica->deserted_since = akin_now();
    return akin_now() > replica->deserted_since + replica->opts.lease;
}

/* Whether the catalog leaves this group out, so that it holds no records. */
static bool is_unused(struct akin_replica *replica, struct akin_call *call, struct akin_etcd_entry *catalog) {
    Akin__V1__Catalog *doc;
    return akin_etcd_get(replica->opts.etcd, call, AKIN_CATALOG_KEY, catalog) == AKIN_OK &&
           akin_pb_unpack(call->arena, &akin__v1__catalog__descriptor, catalog->value, &doc, call->err) == AKIN_OK &&
           replica->opts.group >= doc->groups;
}

static enum akin_code change_state(struct akin_replica *replica, struct akin_call *call,
                                   const struct akin_lineup *lineup, const Akin__V1__GroupState *next,
                                   const struct akin_etcd_entry *guard) {
    enum akin_code code =
        akin_lineup_swap(replica->opts.etcd, call, replica->opts.group, lineup->revision, next, guard);
    if (code != AKIN_OK && code != AKIN_ABORTED)
        return code;
    akin_ticker_kick(replica->membership);
    return AKIN_OK;
}

/* A member that is not in sync takes a deserted group over in two cases: on an operator's order, and when a group
 * that a reshard emptied comes back with new disks. That holds only while the catalog stays as it was read. */
static enum akin_code take_over(struct akin_replica *replica, struct akin_call *call,
                                const struct akin_lineup *lineup) {
    struct akin_etcd_entry catalog;
    bool ordered = lineup->state->epoch == replica->opts.take_over;
    if (!ordered && !is_unused(replica, call, &catalog))
        return AKIN_OK;
    if (ordered)
        akin_log(AKIN_WARN, "taking_over", "group %" PRIu32 " loses the writes that this member lacks",
                 replica->opts.group);
    pthread_mutex_lock(&replica->mutex);
    Akin__V1__GroupState *next = akin_replica_take_over(replica, call->arena);
    pthread_mutex_unlock(&replica->mutex);
    return change_state(replica, call, lineup, next, ordered ? NULL : &catalog);
}

static enum akin_code tend(struct akin_replica *replica, struct akin_call *call) {
    struct akin_lineup lineup;
    AKIN_TRY(read_view(replica, call, &lineup));
    AKIN_TRY(enlist(replica, call, &lineup));
    if (!lineup.state)
        return change_state(replica, call, &lineup, first_state(replica, call->arena), NULL);
    bool deserted = is_deserted(replica, &lineup);
    if (!akin_lineup_in_sync(&lineup, replica->self.id))
        return deserted ? take_over(replica, call, &lineup) : AKIN_OK;
    pthread_mutex_lock(&replica->mutex);
    Akin__V1__GroupState *next = akin_replica_propose(replica, call->arena);
    pthread_mutex_unlock(&replica->mutex);
    return next ? change_state(replica, call, &lineup, next, NULL) : AKIN_OK;
}

void akin_replica_tend_membership(void *context, const _Atomic bool *stopping) {
    struct akin_replica *replica = context;
    struct akin_arena arena = {0};
    struct akin_err err;
    enum akin_code code = tend(replica, &(struct akin_call){.arena = &arena, .err = &err, .cancelled = stopping});
    akin_arena_free(&arena);
    if (code != replica->last_outcome && !*stopping)
        akin_log(code == AKIN_OK ? AKIN_INFO : AKIN_ERROR,
                 code == AKIN_OK ? "membership_restored" : "membership_failed", "%s",
                 code == AKIN_OK ? "etcd answers again" : err.message);
    replica->last_outcome = code;
    if (code == AKIN_OK)
        return;
    replica->deserted_since = 0;
    pthread_mutex_lock(&replica->mutex);
    replica->problem = err;
    pthread_mutex_unlock(&replica->mutex);
}
