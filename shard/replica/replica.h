/* A shard as one member of a replicated group. docs/operations.md gives the protocol and its guarantees. */
#pragma once

#include "lib/etcd/etcd.h"
#include "shard/shard.h"

struct akin_replica;

struct akin_replica_opts {
    struct akin_shard *shard; /* borrowed */
    struct akin_etcd *etcd;   /* borrowed */
    uint32_t group;
    struct akin_channel_opts peers; /* for calling other shards; the strings are borrowed */
    int64_t lease;                  /* in nanoseconds; every other interval is a share of it */
    uint32_t min_in_sync;           /* with fewer members in sync, writes are refused */
    uint64_t journal_bytes;
    uint64_t take_over; /* if the group is at this epoch and its in-sync members are gone, declare this store's records
                           the group's; 0 for never */
};

/* Refuses a store that belongs to a replicated group: writes past its journal would make it differ unseen. */
enum akin_code akin_replica_check_unused(struct akin_shard *shard, struct akin_err *err);

/* Until akin_replica_start, the replica refuses every call that needs its group. */
enum akin_code akin_replica_open(const struct akin_replica_opts *opts, struct akin_replica **out, struct akin_err *err);

/* Joins the group in the background, as the member that others reach at `address`. Call it once the shard is warm. */
void akin_replica_start(struct akin_replica *replica, const char *address);

/* ShardService, in place of the shard's own: it answers only with the group's consent, and replicates writes. */
const struct akin_service *akin_replica_shard_service(struct akin_replica *replica);

/* ReplicaService. */
const struct akin_service *akin_replica_service(struct akin_replica *replica);

/* Hands this member's duties to another, so that the group need not wait for a lease to run out. Call it before the
 * server stops. Gives up after one lease; a member with nobody to hand over to serves to the end. */
void akin_replica_leave(struct akin_replica *replica);

/* No call may be in flight. Accepts NULL. */
void akin_replica_close(struct akin_replica *replica);
