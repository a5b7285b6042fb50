/* DescribeCollection and Status. */
#include <inttypes.h>

#include "coordinator/catalog.h"
#include "coordinator/handlers.h"
#include "coordinator/stats.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

#define MEMBER_TIMEOUT (3 * AKIN_SECOND)

static enum akin_code describe(struct akin_task *task, const void *in, void *out) {
    (void)in;
    Akin__V1__DescribeCollectionResponse *response = out;
    response->collection = akin_pb_clone(task->call->arena, task->collection->state->settings);
    return akin_collection_stats(task, AKIN_ANY_REPLICA, &response->stats);
}

enum akin_code akin_on_describe_collection(void *self, struct akin_call *call, const void *in, void *out) {
    return akin_task_run(self, call, ((const Akin__V1__DescribeCollectionRequest *)in)->collection, describe, in, out);
}

static void add_problem(Akin__V1__StatusResponse *response, char *problem) {
    response->problems[response->n_problems++] = problem;
}

/* Fills in what the member's answer tells, and returns what is wrong with it: "" if nothing is. */
static const char *read_answer(const Akin__V1__ShardServiceStatsResponse *answer, Akin__V1__MemberStatus *status,
                               struct akin_arena *arena) {
    const char *problem = answer->ready ? "" : "it is still loading its data";
    status->id = akin_arena_printf(arena, "%016" PRIx64, answer->store_id);
    status->disk_bytes = answer->disk_bytes;
    for (size_t i = 0; i < answer->n_collections; i++) {
        status->records += answer->collections[i]->records;
        if (*answer->collections[i]->problem)
            problem = answer->collections[i]->problem;
    }
    if (*answer->standby_reason)
        problem = answer->standby_reason;
    status->ready = !*problem;
    if (!*problem)
        problem = status->in_sync ? answer->write_problem : "it is catching up with its group";
    return problem;
}

static Akin__V1__MemberStatus *member_status(const struct akin_task *task, const struct akin_member *member,
                                             const struct akin_ask *ask) {
    struct akin_arena *arena = task->call->arena;
    Akin__V1__MemberStatus *status = AKIN_PB(arena, member_status);
    status->address = akin_arena_strdup(arena, akin_channel_name(member->channel));
    status->primary = member->primary;
    status->in_sync = member->in_sync;
    if (ask->err.code != AKIN_OK) {
        status->problem = akin_arena_strdup(arena, ask->err.message);
        return status;
    }
    const char *problem = read_answer(ask->response, status, arena);
    if (*problem)
        status->problem = akin_arena_printf(arena, "%s: %s", akin_ask_name(task, ask), problem);
    return status;
}

/* `asks` has one for each member. Notes the answer that speaks for the group: the primary's, if it gave one. */
static void group_status(const struct akin_task *task, const struct akin_group *group, const struct akin_ask *asks,
                         Akin__V1__GroupStatus *status, struct akin_survey *survey,
                         Akin__V1__StatusResponse *response) {
    struct akin_arena *arena = task->call->arena;
    size_t problems = response->n_problems, primaries = 0;
    status->epoch = group->epoch;
    status->n_members = group->count;
    status->members = AKIN_NEW(arena, Akin__V1__MemberStatus *, group->count);
    for (size_t slot = 0; slot < AKIN_SLOTS; slot++)
        status->slots += task->catalog->doc->slot_owners[slot] == status->group;
    for (size_t i = 0; i < group->count; i++) {
        const struct akin_member *member = &group->members[i];
        status->members[i] = member_status(task, member, &asks[i]);
        primaries += member->primary;
        if (*status->members[i]->problem)
            add_problem(response, status->members[i]->problem);
        if (asks[i].err.code == AKIN_OK && member->in_sync && (member->primary || !survey->answers[status->group]))
            survey->answers[status->group] = asks[i].response;
    }
    uint32_t replicas = task->coordinator->groups->replicas;
    if (group->count < replicas)
        add_problem(response, akin_arena_printf(arena, "shard %u has %zu of its %u replicas", status->group,
                                                group->count, replicas));
    else if (primaries == 0)
        add_problem(response, akin_arena_printf(arena, "shard %u has no primary", status->group));
    status->healthy = response->n_problems == problems;
}

/* Members that do not answer in time are the news here, not a failure. */
static enum akin_code ask_for_stats(const struct akin_task *task, struct akin_ask *asks, size_t count) {
    struct akin_call call = *task->call;
    struct akin_task limited = *task;
    int64_t deadline = akin_now() + MEMBER_TIMEOUT;
    call.deadline = call.deadline ? AKIN_MIN(call.deadline, deadline) : deadline;
    limited.call = &call;
    if (akin_ask_shards(&limited, "Stats", AKIN_THIS_MEMBER, asks, count) == AKIN_ABORTED)
        return AKIN_ABORTED;
    return akin_call_check(task->call);
}

static enum akin_code status(struct akin_task *task, const void *in, void *out) {
    (void)in;
    Akin__V1__StatusResponse *response = out;
    struct akin_arena *arena = task->call->arena;
    const struct akin_catalog *catalog = task->catalog;
    uint32_t count = catalog->doc->groups;
    Akin__V1__ShardServiceStatsRequest *request = AKIN_PB(arena, shard_service_stats_request);
    request->even_on_standby = true;
    struct akin_roster roster = akin_roster(task, 0, count, request, false);
    AKIN_TRY(ask_for_stats(task, roster.asks, roster.count));

    struct akin_survey survey = {count, AKIN_NEW(arena, const Akin__V1__ShardServiceStatsResponse *, count)};
    response->problems = AKIN_NEW(arena, char *, roster.count + count + 1);
    struct akin_groups *groups = task->coordinator->groups;
    struct akin_err outage;
    if (groups->check && groups->check(groups, &outage) != AKIN_OK)
        add_problem(response, akin_arena_strdup(arena, outage.message));
    response->n_groups = count;
    response->groups = AKIN_PB_LIST(arena, group_status, count);
    const struct akin_ask *asks = roster.asks;
    for (uint32_t group = 0; group < count; asks += roster.groups[group++].count) {
        response->groups[group]->group = group;
        group_status(task, &roster.groups[group], asks, response->groups[group], &survey, response);
    }
    response->n_collections = catalog->count;
    response->collections = AKIN_PB_LIST(arena, collection_status, catalog->count);
    for (size_t i = 0; i < catalog->count; i++) {
        response->collections[i]->collection = akin_pb_clone(arena, catalog->collections[i].state->settings);
        response->collections[i]->stats = akin_survey_stats(task, &survey, &catalog->collections[i], NULL);
    }
    response->resharding_to = catalog->doc->resharding ? catalog->doc->resharding->groups : 0;
    response->version = AKIN_VERSION;
    response->healthy = response->n_problems == 0;
    return AKIN_OK;
}

enum akin_code akin_on_status(void *self, struct akin_call *call, const void *in, void *out) {
    return akin_task_run(self, call, NULL, status, in, out);
}
