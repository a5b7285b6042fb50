/* Pings between in-sync members. They find failed members, and renew leases without etcd: only an in-sync member
 * can evict one, so while all the others vouch for the same state, nobody is acknowledging writes under a later one. */
#include "lib/base/clock.h"
#include "lib/pb/message.h"
#include "shard/replica/internal.h"

struct round {
    int64_t revision, began;
    struct akin_rpc *rpcs;
    size_t count;
    bool complete; /* whether every other in-sync member is being asked */
};

/* Needs the mutex. */
static struct round plan_round(struct akin_replica *replica, struct akin_arena *arena) {
    struct round round = {.revision = replica->view.revision, .began = akin_now()};
    if (!akin_replica_in_sync(replica, replica->self.id))
        return round;
    round.rpcs = AKIN_NEW(arena, struct akin_rpc, replica->view.state->n_in_sync);
    for (struct akin_peer *peer = replica->peers; peer; peer = peer->next) {
        if (!akin_replica_in_sync(replica, peer->id) || !peer->channel)
            continue;
        Akin__V1__PingRequest *request = AKIN_PB(arena, ping_request);
        request->member = peer->id;
        request->revision = round.revision;
        round.rpcs[round.count++] = (struct akin_rpc){.channel = peer->channel, .method = "Ping", .request = request};
    }
    round.complete = round.count + 1 == replica->view.state->n_in_sync && !akin_replica_unsettled(replica);
    return round;
}

/* Needs the mutex. Returns whether the peer vouches for the round's state. */
static bool note_reply(struct akin_replica *replica, const struct round *round, const struct akin_rpc *rpc) {
    const Akin__V1__PingResponse *reply = rpc->response;
    struct akin_peer *peer = akin_replica_peer(replica, ((const Akin__V1__PingRequest *)rpc->request)->member);
    /* An overloaded peer is still there. One that stays behind has lost etcd, and cannot follow the group. */
    bool failing = reply ? reply->revision < round->revision : rpc->err.code != AKIN_EXHAUSTED;
    if (peer && !failing)
        peer->silent_since = 0;
    else if (peer && !peer->silent_since)
        peer->silent_since = akin_now();
    if (!reply || reply->revision > round->revision)
        akin_replica_refresh(replica);
    return reply && reply->revision == round->revision && !reply->unsettled;
}

void akin_replica_send_pings(void *context, const _Atomic bool *stopping) {
    struct akin_replica *replica = context;
    struct akin_arena arena = {0};
    struct akin_err err;
    pthread_mutex_lock(&replica->mutex);
    struct round round = plan_round(replica, &arena);
    pthread_mutex_unlock(&replica->mutex);

    struct akin_call call = {.arena = &arena, .err = &err, .cancelled = stopping};
    akin_rpc_fanout(&call, round.rpcs, round.count, replica->opts.lease / 3);

    pthread_mutex_lock(&replica->mutex);
    bool vouched = round.complete;
    for (size_t i = 0; i < round.count; i++)
        vouched &= note_reply(replica, &round, &round.rpcs[i]);
    if (vouched && replica->view.revision == round.revision)
        akin_replica_confirm(replica, round.began);
    pthread_mutex_unlock(&replica->mutex);
    akin_arena_free(&arena);
}

enum akin_code akin_replica_ping(void *self, struct akin_call *call, const void *request, void *response) {
    struct akin_replica *replica = self;
    const Akin__V1__PingRequest *ping = request;
    Akin__V1__PingResponse *reply = response;
    AKIN_TRY(akin_replica_check_addressee(replica, ping->member, call->err));
    pthread_mutex_lock(&replica->mutex);
    reply->revision = replica->view.revision;
    reply->unsettled = akin_replica_unsettled(replica);
    if (ping->revision > replica->view.revision)
        akin_replica_refresh(replica);
    pthread_mutex_unlock(&replica->mutex);
    return AKIN_OK;
}
