/* Which processes make up each shard group: a fixed list, or whatever etcd says. Thread-safe. */
#pragma once

#include "lib/rpc/channel.h"

struct akin_member {
    struct akin_channel *channel; /* to its ShardService; lives as long as the akin_groups */
    bool primary;
    bool in_sync; /* only such a member is asked for anything but its status */
};

struct akin_group {
    uint64_t epoch;
    size_t count;
    struct akin_member *members;
};

/* An implementation starts with this struct. */
struct akin_groups {
    /* The members known now, in the arena, without waiting. */
    void (*describe)(struct akin_groups *self, uint32_t group, struct akin_arena *arena, struct akin_group *out);
    /* Asks for the members to be looked up again soon, after one has failed. May be NULL. */
    void (*refresh)(struct akin_groups *self);
    /* Fails while they cannot be looked up. May be NULL. */
    enum akin_code (*check)(struct akin_groups *self, struct akin_err *err);
    void (*free)(struct akin_groups *self);

    uint32_t count;    /* the groups of a new catalog */
    bool fixed;        /* whether there can be no more than that */
    uint32_t replicas; /* the members of a healthy group */
    /* How long a call keeps trying a group that has no member to answer it, in nanoseconds. */
    int64_t read_patience, write_patience;
};

/* One group for each channel, in order. Takes the channels, and copies the array. */
struct akin_groups *akin_groups_fixed(struct akin_channel *const *channels, uint32_t count);
