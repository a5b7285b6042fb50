/* Decides how a group's state should change. Any in-sync member may propose; etcd lets one of them win. */
#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "shard/replica/internal.h"

/* A copy of the view's state, with room for every member in each list and for one more. */
static Akin__V1__GroupState *draft(const struct akin_replica *replica, struct akin_arena *arena) {
    const Akin__V1__GroupState *old = akin_pb_clone(arena, replica->view.state);
    Akin__V1__GroupState *state = akin_arena_copy(arena, old, sizeof *old);
    state->in_sync = AKIN_NEW(arena, Akin__V1__Member *, old->n_in_sync + 1);
    state->evicted = AKIN_NEW(arena, Akin__V1__Member *, old->n_in_sync + old->n_evicted);
    for (size_t i = 0; i < old->n_in_sync; i++)
        state->in_sync[i] = old->in_sync[i];
    for (size_t i = 0; i < old->n_evicted; i++)
        state->evicted[i] = old->evicted[i];
    return state;
}

/* The member must be in sync. */
static Akin__V1__Member **place_of(Akin__V1__GroupState *state, uint64_t id) {
    Akin__V1__Member **place = state->in_sync;
    while ((*place)->id != id)
        place++;
    return place;
}

static void promote(Akin__V1__GroupState *state, uint64_t id) {
    Akin__V1__Member **place = place_of(state, id), *member = *place;
    *place = state->in_sync[0];
    state->in_sync[0] = member;
    state->epoch++;
}

/* Not for the primary. */
static Akin__V1__Member *take_out(Akin__V1__GroupState *state, uint64_t id) {
    Akin__V1__Member **place = place_of(state, id), *member = *place;
    *place = state->in_sync[--state->n_in_sync];
    return member;
}

static bool is_primary(const struct akin_replica *replica, uint64_t id) {
    return replica->view.state->in_sync[0]->id == id;
}

static bool has_failed(const struct akin_replica *replica, const struct akin_peer *peer) {
    int64_t limit = akin_now() - replica->opts.lease * 2 / 3;
    return (peer->silent_since && peer->silent_since < limit) || (peer->stuck_since && peer->stuck_since < limit);
}

Akin__V1__GroupState *akin_replica_take_over(struct akin_replica *replica, struct akin_arena *arena) {
    Akin__V1__GroupState *state = draft(replica, arena);
    while (state->n_in_sync)
        state->evicted[state->n_evicted++] = state->in_sync[--state->n_in_sync];
    state->in_sync[state->n_in_sync++] = &replica->self;
    state->epoch++;
    return state;
}

static const struct akin_peer *find_heir(const struct akin_replica *replica) {
    const struct akin_peer *heir = replica->peers;
    while (heir && (!akin_replica_in_sync(replica, heir->id) || heir->silent_since || heir->stuck_since))
        heir = heir->next;
    return heir;
}

/* A primary that cannot write stays in sync, and so goes on serving reads until it fails to follow a write. */
static Akin__V1__GroupState *step_down(struct akin_replica *replica, struct akin_arena *arena) {
    const struct akin_peer *heir = replica->disk_failed ? find_heir(replica) : NULL;
    if (!heir)
        return NULL;
    Akin__V1__GroupState *state = draft(replica, arena);
    promote(state, heir->id);
    return state;
}

/* The member stops serving before it asks, so nobody has to wait for its lease. */
static Akin__V1__GroupState *hand_over(struct akin_replica *replica, struct akin_arena *arena) {
    const struct akin_peer *heir = find_heir(replica);
    if (!heir)
        return NULL;
    replica->resigned = true;
    Akin__V1__GroupState *state = draft(replica, arena);
    if (is_primary(replica, replica->self.id))
        promote(state, heir->id);
    take_out(state, replica->self.id);
    return state;
}

/* The primary evicts backups, and a backup the primary. Two backups that only miss each other do no harm. */
static Akin__V1__GroupState *evict(struct akin_replica *replica, struct akin_arena *arena) {
    for (const struct akin_peer *peer = replica->peers; peer; peer = peer->next) {
        if (!akin_replica_in_sync(replica, peer->id) || !has_failed(replica, peer) ||
            !(is_primary(replica, peer->id) || is_primary(replica, replica->self.id)))
            continue;
        Akin__V1__GroupState *state = draft(replica, arena);
        if (is_primary(replica, peer->id))
            promote(state, replica->self.id);
        Akin__V1__Member *member = take_out(state, peer->id);
        state->evicted[state->n_evicted++] = member;
        return state;
    }
    return NULL;
}

/* A restarted primary takes a new epoch. That also voids any change that its last life left on the way to etcd. */
static Akin__V1__GroupState *resume(struct akin_replica *replica, struct akin_arena *arena) {
    if (!is_primary(replica, replica->self.id) || replica->view.state->epoch != replica->first_epoch)
        return NULL;
    Akin__V1__GroupState *state = draft(replica, arena);
    state->epoch++;
    return state;
}

/* An evicted member last confirmed its place before its eviction, and so before this member saw that. */
static Akin__V1__GroupState *forget_evicted(struct akin_replica *replica, struct akin_arena *arena) {
    const Akin__V1__GroupState *current = replica->view.state;
    for (size_t i = 0; i < current->n_evicted; i++)
        if (akin_now() < replica->view_since + current->evicted[i]->lease_ms * AKIN_MS)
            return NULL;
    Akin__V1__GroupState *state = draft(replica, arena);
    state->n_evicted = 0;
    return state;
}

static Akin__V1__GroupState *admit(struct akin_replica *replica, struct akin_arena *arena) {
    for (const struct akin_peer *peer = replica->peers; peer; peer = peer->next) {
        const Akin__V1__Member *member = akin_lineup_alive(&replica->view, peer->id);
        if (!member || akin_replica_in_sync(replica, peer->id) || !peer->awaited || peer->held < peer->needs)
            continue;
        replica->adding = peer->id;
        Akin__V1__GroupState *state = draft(replica, arena);
        state->in_sync[state->n_in_sync++] = akin_pb_clone(arena, member);
        return state;
    }
    return NULL;
}

/* The state keeps a member's address for when its key has expired. A listed lease may only grow, as the member may
 * still be serving under the old one. */
static Akin__V1__GroupState *relist(struct akin_replica *replica, struct akin_arena *arena) {
    const Akin__V1__Member *listed = akin_lineup_in_sync(&replica->view, replica->self.id);
    if (akin_bytes_compare(akin_bytes_of(listed->address), akin_bytes_of(replica->self.address)) == 0 &&
        listed->lease_ms >= replica->self.lease_ms)
        return NULL;
    Akin__V1__GroupState *state = draft(replica, arena);
    Akin__V1__Member *member = *place_of(state, replica->self.id);
    member->address = replica->self.address;
    member->lease_ms = AKIN_MAX(member->lease_ms, replica->self.lease_ms);
    return state;
}

Akin__V1__GroupState *akin_replica_propose(struct akin_replica *replica, struct akin_arena *arena) {
    /* An addition that etcd never answered may yet arrive there. Any new revision rules that out. */
    if (replica->adding)
        return draft(replica, arena);

    Akin__V1__GroupState *state = replica->leaving ? hand_over(replica, arena) : NULL;
    if (state || replica->resigned)
        return state;
    if ((state = evict(replica, arena)) || (state = resume(replica, arena)) || (state = relist(replica, arena)))
        return state;
    if (!replica->leads)
        return NULL;
    if ((state = step_down(replica, arena)))
        return state;
    return replica->view.state->n_evicted ? forget_evicted(replica, arena) : admit(replica, arena);
}
