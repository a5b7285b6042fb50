/* The shard groups as etcd last listed them. The listing only guides calls: members themselves refuse what they
 * may not answer, so an old one costs a retry and never a wrong result. */
#include "coordinator/etcd.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/base/mem.h"
#include "lib/base/ticker.h"
#include "lib/membership/directory.h"
#include "lib/membership/lineup.h"

#include "akin/v1/shard.pb-c.h"

enum { POLLS_PER_LEASE = 6, LEASES_TO_FAIL_OVER = 4 };

/* However many calls fail, etcd is not asked more often than this. */
#define SHORTEST_POLL (20 * AKIN_MS)

struct listing {
    struct akin_arena arena;
    struct akin_group *groups;
    size_t count;
};

struct etcd_groups {
    struct akin_groups base;
    struct akin_etcd *etcd;
    struct akin_directory *shards;
    struct akin_ticker *poller;
    int64_t revision;      /* the poller's own: of the listing */
    pthread_mutex_t mutex; /* guards the rest */
    struct listing listing;
    struct akin_err outage; /* of the last poll; AKIN_OK if it worked */
};

static struct akin_group resolve(struct etcd_groups *groups, struct akin_arena *arena,
                                 const struct akin_lineup *lineup) {
    const Akin__V1__Member **members;
    size_t count = akin_lineup_members(lineup, arena, &members);
    struct akin_group group = {
        .epoch = lineup->state ? lineup->state->epoch : 0,
        .members = AKIN_NEW(arena, struct akin_member, count),
    };
    for (size_t i = 0; i < count; i++) {
        struct akin_member *member = &group.members[group.count];
        struct akin_err err;
        if (akin_directory_channel(groups->shards, members[i]->address, &member->channel, &err) != AKIN_OK) {
            akin_log(AKIN_ERROR, "member_unusable", "%s", err.message);
            continue;
        }
        member->in_sync = akin_lineup_in_sync(lineup, members[i]->id) != NULL;
        member->primary = member->in_sync && i == 0;
        group.count++;
    }
    return group;
}

static void install(struct etcd_groups *groups, const struct akin_lineup *lineups, size_t count) {
    struct listing listing = {.count = count};
    listing.groups = AKIN_NEW(&listing.arena, struct akin_group, count);
    for (size_t i = 0; i < count; i++)
        listing.groups[i] = resolve(groups, &listing.arena, &lineups[i]);
    pthread_mutex_lock(&groups->mutex);
    akin_arena_free(&groups->listing.arena);
    groups->listing = listing;
    pthread_mutex_unlock(&groups->mutex);
}

static void read_groups(struct etcd_groups *groups, const _Atomic bool *stopping) {
    struct akin_arena arena = {0};
    struct akin_err err = {0};
    struct akin_call call = {.arena = &arena, .err = &err, .cancelled = stopping};
    struct akin_lineup *lineups;
    size_t count;
    int64_t revision;
    enum akin_code code = akin_lineup_read_all(groups->etcd, &call, &lineups, &count, &revision);
    if (code == AKIN_OK && revision != groups->revision) {
        install(groups, lineups, count);
        groups->revision = revision;
    }
    akin_arena_free(&arena);
    if (code == AKIN_CANCELLED)
        return;
    if (code != groups->outage.code && code == AKIN_OK)
        akin_log(AKIN_INFO, "membership_restored", "etcd answers again");
    else if (code != groups->outage.code)
        akin_log(AKIN_ERROR, "membership_failed", "%s", err.message);
    err.code = code;
    pthread_mutex_lock(&groups->mutex);
    groups->outage = err;
    pthread_mutex_unlock(&groups->mutex);
}

static void poll_groups(void *context, const _Atomic bool *stopping) {
    read_groups(context, stopping);
    akin_sleep(SHORTEST_POLL);
}

static void describe(struct akin_groups *self, uint32_t group, struct akin_arena *arena, struct akin_group *out) {
    struct etcd_groups *groups = (struct etcd_groups *)self;
    pthread_mutex_lock(&groups->mutex);
    *out = group < groups->listing.count ? groups->listing.groups[group] : (struct akin_group){0};
    if (out->count)
        out->members = akin_arena_copy(arena, out->members, out->count * sizeof *out->members);
    pthread_mutex_unlock(&groups->mutex);
}

static void refresh(struct akin_groups *self) {
    akin_ticker_kick(((struct etcd_groups *)self)->poller);
}

static enum akin_code check(struct akin_groups *self, struct akin_err *err) {
    struct etcd_groups *groups = (struct etcd_groups *)self;
    pthread_mutex_lock(&groups->mutex);
    *err = groups->outage;
    pthread_mutex_unlock(&groups->mutex);
    return err->code;
}

static void free_groups(struct akin_groups *self) {
    struct etcd_groups *groups = (struct etcd_groups *)self;
    akin_ticker_free(groups->poller);
    akin_directory_free(groups->shards);
    akin_arena_free(&groups->listing.arena);
    pthread_mutex_destroy(&groups->mutex);
    free(groups);
}

enum akin_code akin_groups_etcd(const struct akin_cluster_opts *opts, struct akin_groups **out, struct akin_err *err) {
    struct akin_directory *shards;
    AKIN_TRY(akin_directory_open(&akin__v1__shard_service__descriptor, &opts->shards, &shards, err));
    struct etcd_groups *groups = akin_zalloc(1, sizeof *groups);
    groups->base = (struct akin_groups){
        .describe = describe,
        .refresh = refresh,
        .check = check,
        .free = free_groups,
        .count = opts->groups,
        .replicas = opts->replicas,
        .read_patience = opts->lease / 2,
        .write_patience = opts->lease * LEASES_TO_FAIL_OVER,
    };
    groups->etcd = opts->etcd;
    groups->shards = shards;
    pthread_mutex_init(&groups->mutex, NULL);
    read_groups(groups, NULL);
    groups->poller = akin_ticker_start(opts->lease / POLLS_PER_LEASE, poll_groups, groups);
    *out = &groups->base;
    return AKIN_OK;
}
