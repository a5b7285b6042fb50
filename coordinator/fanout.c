#include "coordinator/fanout.h"

#include "lib/base/clock.h"
#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

#define RETRY_PAUSE (50 * AKIN_MS)
#define FROZEN_PATIENCE (15 * AKIN_SECOND)
#define ANNOUNCE_TIMEOUT (2 * AKIN_SECOND)

/* Where one ask stands. */
struct attempt {
    bool done;
    bool resend;  /* to the same member, which has just been given the catalog */
    size_t tried; /* members, since the last pause */
};

struct fanout {
    const struct akin_task *task;
    enum akin_route route;
    unsigned turn;
    int64_t patience;
    int64_t give_up_at; /* 0 until some group has had no member to answer */
};

struct akin_ask *akin_ask_everyone(const struct akin_task *task, const void *request) {
    struct akin_ask *asks = AKIN_NEW(task->call->arena, struct akin_ask, task->catalog->doc->groups);
    for (uint32_t group = 0; group < task->catalog->doc->groups; group++) {
        asks[group].group = group;
        asks[group].request = request;
    }
    return asks;
}

struct akin_roster akin_roster(const struct akin_task *task, uint32_t first, uint32_t end, const void *request,
                               bool in_sync_only) {
    struct akin_groups *groups = task->coordinator->groups;
    struct akin_arena *arena = task->call->arena;
    struct akin_group *described = AKIN_NEW(arena, struct akin_group, end);
    size_t members = 0;
    for (uint32_t group = first; group < end; group++) {
        groups->describe(groups, group, arena, &described[group]);
        members += described[group].count;
    }
    struct akin_ask *asks = AKIN_NEW(arena, struct akin_ask, members);
    size_t count = 0;
    for (uint32_t group = first; group < end; group++)
        for (size_t i = 0; i < described[group].count; i++)
            if (described[group].members[i].in_sync || !in_sync_only)
                asks[count++] = (struct akin_ask){
                    .group = group, .request = request, .channel = described[group].members[i].channel};
    return (struct akin_roster){described, count, asks};
}

char *akin_ask_name(const struct akin_task *task, const struct akin_ask *ask) {
    if (!ask->channel)
        return akin_arena_printf(task->call->arena, "shard %u", ask->group);
    return akin_arena_printf(task->call->arena, "shard %u (%s)", ask->group, akin_channel_name(ask->channel));
}

static const void *with_scope(const struct akin_task *task, const struct akin_ask *ask) {
    struct akin_arena *arena = task->call->arena;
    const Akin__V1__Catalog *doc = task->catalog->doc;
    Akin__V1__Scope *scope = AKIN_PB(arena, scope);
    scope->cluster_id = doc->cluster_id;
    scope->group = ask->group;
    scope->catalog_version = doc->version;
    scope->slot_map_version = doc->slot_map_version;
    scope->collection = task->collection ? task->collection->uid : 0;
    scope->generation = task->generation;
    const ProtobufCMessageDescriptor *type = ((const ProtobufCMessage *)ask->request)->descriptor;
    char *request = akin_arena_copy(arena, ask->request, type->sizeof_message);
    *(Akin__V1__Scope **)(request + type->fields[0].offset) = scope;
    return request;
}

static Akin__V1__ShardServiceSyncRequest *sync_request(const struct akin_task *task) {
    Akin__V1__ShardServiceSyncRequest *request = AKIN_PB(task->call->arena, shard_service_sync_request);
    request->catalog = (Akin__V1__Catalog *)task->catalog->doc;
    return request;
}

/* Sets the ask's channel to the next member to try; false if all have been. */
static bool choose_member(const struct fanout *fanout, struct akin_ask *ask, struct attempt *attempt) {
    if (attempt->resend)
        return true;
    if (fanout->route == AKIN_THIS_MEMBER)
        return attempt->tried++ == 0;
    struct akin_groups *groups = fanout->task->coordinator->groups;
    struct akin_arena *arena = fanout->task->call->arena;
    struct akin_group group;
    groups->describe(groups, ask->group, arena, &group);
    struct akin_channel **fit = AKIN_NEW(arena, struct akin_channel *, group.count);
    size_t count = 0;
    for (size_t i = 0; i < group.count; i++)
        if (fanout->route == AKIN_PRIMARY ? group.members[i].primary : group.members[i].in_sync)
            fit[count++] = group.members[i].channel;
    if (count == 0) {
        ask->channel = NULL;
        akin_fail(&ask->err, AKIN_UNAVAILABLE, "it has no %s",
                  fanout->route == AKIN_PRIMARY ? "primary" : "replica that is up and in sync");
    }
    if (attempt->tried >= count)
        return false;
    ask->channel = fit[(fanout->turn + attempt->tried++) % count];
    return true;
}

/* After AKIN_ABORTED. True if the shard was the one behind; otherwise the ask's error says what is wrong. */
static bool bring_up_to_date(const struct akin_task *task, struct akin_ask *ask) {
    struct akin_rpc rpc = {
        .channel = ask->channel,
        .method = "Sync",
        .request = with_scope(task, &(struct akin_ask){.group = ask->group, .request = sync_request(task)}),
    };
    akin_rpc_fanout(task->call, &rpc, 1, 0);
    if (rpc.err.code != AKIN_OK) {
        ask->err = rpc.err;
        return false;
    }
    return ((const Akin__V1__ShardServiceSyncResponse *)rpc.response)->catalog_version <= task->catalog->doc->version;
}

static void take_outcome(const struct akin_task *task, const struct akin_rpc *rpc, struct akin_ask *ask,
                         struct attempt *attempt) {
    ask->response = rpc->response;
    if (rpc->err.code == AKIN_OK)
        ask->err.code = AKIN_OK;
    else
        ask->err = rpc->err;
    attempt->resend = ask->err.code == AKIN_ABORTED && !attempt->resend && bring_up_to_date(task, ask);
    enum akin_code code = ask->err.code;
    bool same_anywhere = code == AKIN_OK || code == AKIN_ABORTED || code == AKIN_INVALID;
    attempt->done = same_anywhere && !attempt->resend;
}

static enum akin_code conclude(const struct akin_task *task, struct akin_ask *asks, size_t count) {
    const struct akin_ask *worst = NULL;
    for (struct akin_ask *ask = asks; ask < asks + count; ask++) {
        if (ask->err.code == AKIN_OK)
            continue;
        akin_err_wrap(&ask->err, "%s%s", akin_ask_name(task, ask),
                      ask->err.code == AKIN_UNAVAILABLE ? " is unavailable" : "");
        if (!worst || ask->err.code == AKIN_ABORTED)
            worst = ask;
    }
    if (!worst)
        return AKIN_OK;
    *task->call->err = worst->err;
    return worst->err.code;
}

/* Whether to pause and try the ask's group afresh, now that all its members have failed. */
static bool worth_waiting(struct fanout *fanout, const struct akin_ask *ask) {
    if (ask->err.code != AKIN_UNAVAILABLE)
        return false;
    struct akin_groups *groups = fanout->task->coordinator->groups;
    if (groups->refresh)
        groups->refresh(groups);
    /* From now, not from the start: a frozen member may have used up more than that. */
    if (!fanout->give_up_at)
        fanout->give_up_at = akin_now() + fanout->patience;
    return akin_now() < fanout->give_up_at;
}

static int64_t patience_of(const struct akin_task *task, enum akin_route route) {
    const struct akin_groups *groups = task->coordinator->groups;
    if (route == AKIN_THIS_MEMBER || task->impatient)
        return 0;
    if (route == AKIN_ANY_REPLICA)
        return groups->read_patience;
    return AKIN_MAX(groups->write_patience, task->catalog->doc->resharding ? FROZEN_PATIENCE : 0);
}

enum akin_code akin_ask_shards(const struct akin_task *task, const char *method, enum akin_route route,
                               struct akin_ask *asks, size_t count) {
    /* Scrambled: strict turns would give one of two replicas every second call, such as each search after its Docs. */
    uint64_t turn = atomic_fetch_add(&task->coordinator->turn, 1);
    struct fanout fanout = {task, route, (unsigned)akin_random(&turn), patience_of(task, route), 0};
    struct attempt *attempts = AKIN_NEW(task->call->arena, struct attempt, count);
    struct akin_rpc *rpcs = akin_arena_alloc(task->call->arena, count, sizeof *rpcs);
    size_t *asked = AKIN_NEW(task->call->arena, size_t, count);

    for (;;) {
        size_t sent = 0, waiting = 0;
        for (size_t i = 0; i < count; i++) {
            if (attempts[i].done)
                continue;
            if (choose_member(&fanout, &asks[i], &attempts[i])) {
                rpcs[sent] = (struct akin_rpc){
                    .channel = asks[i].channel, .method = method, .request = with_scope(task, &asks[i])};
                asked[sent++] = i;
            } else if (worth_waiting(&fanout, &asks[i])) {
                waiting++;
            } else {
                attempts[i].done = true;
            }
        }
        if (sent + waiting == 0)
            return conclude(task, asks, count);
        akin_rpc_fanout(task->call, rpcs, sent, 0);
        for (size_t i = 0; i < sent; i++)
            take_outcome(task, &rpcs[i], &asks[asked[i]], &attempts[asked[i]]);
        if (sent == 0) {
            akin_sleep(RETRY_PAUSE);
            for (size_t i = 0; i < count; i++)
                attempts[i].tried = 0;
        }
        enum akin_code stopped = akin_call_check(task->call);
        if (stopped != AKIN_OK) {
            conclude(task, asks, count); /* its message, if it has one, names the shard that was waited for */
            task->call->err->code = stopped;
            return stopped;
        }
    }
}

void akin_announce(const struct akin_task *task, uint32_t first, uint32_t end) {
    struct akin_roster roster = akin_roster(task, first, end, sync_request(task), true);
    struct akin_rpc *rpcs = AKIN_NEW(task->call->arena, struct akin_rpc, roster.count);
    for (size_t i = 0; i < roster.count; i++)
        rpcs[i] = (struct akin_rpc){
            .channel = roster.asks[i].channel, .method = "Sync", .request = with_scope(task, &roster.asks[i])};
    akin_rpc_fanout(task->call, rpcs, roster.count, ANNOUNCE_TIMEOUT);
}
