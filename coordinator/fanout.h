/* Calls to shards: choosing a member, keeping its catalog current, retrying, and naming it when it fails. */
#pragma once

#include "akin/v1/shard.pb-c.h"
#include "coordinator/state.h"

enum akin_route {
    AKIN_ANY_REPLICA, /* in-sync members share the calls, and stand in for each other */
    AKIN_PRIMARY,
    AKIN_THIS_MEMBER, /* the ask's channel */
};

/* One call to one group. */
struct akin_ask {
    uint32_t group;
    const void *request;          /* its scope is filled in, in a copy, so asks may share a request */
    struct akin_channel *channel; /* out, unless the route is AKIN_THIS_MEMBER: who was asked last, or NULL */
    void *response;               /* out */
    struct akin_err err;          /* out; names the shard */
};

/* One ask for each group, all with this request. */
struct akin_ask *akin_ask_everyone(const struct akin_task *task, const void *request);

/* The groups from `first` to just before `end` as they are now, and one ask for each of their members, in order. */
struct akin_roster {
    struct akin_group *groups; /* by number */
    size_t count;
    struct akin_ask *asks;
};

struct akin_roster akin_roster(const struct akin_task *task, uint32_t first, uint32_t end, const void *request,
                               bool in_sync_only);

/* Runs the asks side by side. If any fails, so does the task's call: with AKIN_ABORTED if the task's catalog is
 * stale, otherwise like the first that failed. */
enum akin_code akin_ask_shards(const struct akin_task *task, const char *method, enum akin_route route,
                               struct akin_ask *asks, size_t count);

/* "shard 1 (shard-1:7701)", in the task's arena. */
char *akin_ask_name(const struct akin_task *task, const struct akin_ask *ask);

/* Offers the task's catalog to every in-sync member of those groups. One that misses it gets it with its next call. */
void akin_announce(const struct akin_task *task, uint32_t first, uint32_t end);
