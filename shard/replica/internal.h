/* What the parts of a replica share.
 *
 * Two rules carry the guarantees:
 *  - A write is acknowledged only once every in-sync member has it on disk. Members refuse an older epoch's
 *    entries, and only an in-sync member becomes primary, so no acknowledged write is lost. No clock is involved.
 *  - A member answers only for one lease after it last knew that it was in sync, and no write is acknowledged until
 *    one lease after an eviction. So no answer lacks an acknowledged write. This needs clocks that run at about the
 *    same rate, but does not rely on etcd ending its own leases on time, which it does not always do. */
#pragma once

#include <pthread.h>

#include "lib/base/ticker.h"
#include "lib/membership/directory.h"
#include "lib/membership/lineup.h"
#include "shard/replica/journal.h"
#include "shard/replica/replica.h"

/* Another member of the group: one that is in sync, or alive. Only the membership thread adds and frees them. */
struct akin_peer {
    struct akin_peer *next;
    uint64_t id;
    struct akin_channel *channel; /* to its ReplicaService */
    int64_t silent_since;         /* when its pings began to fail; 0 if the last one did not */

    /* Only on the primary. */
    struct akin_sender *sender;
    int64_t stuck_since; /* when it began to fail to follow; 0 once it has made progress */
    uint64_t held;       /* it has the primary's journal up to this sequence number */
    bool awaited;        /* not in sync yet, but close: writes wait for it already */
    uint64_t needs;      /* once awaited, the last write that did not wait for it */
};

struct akin_replica {
    struct akin_replica_opts opts;
    Akin__V1__Member self;
    struct akin_journal *journal;
    struct akin_directory *replicas, *shards;
    struct akin_service shard_service, service;
    struct akin_method *shard_methods;
    struct akin_ticker *membership, *heartbeat, *indexer;
    _Atomic uint64_t indexed_version; /* of the last catalog whose serving generations were all here */
    uint64_t unindexed_version;       /* the indexer's own: of the last catalog that it warned about */

    /* The membership thread's own. */
    struct akin_etcd_claim *claim;
    bool has_read_etcd;
    uint64_t first_epoch;   /* the group's when this process started, which is not this process's to lead */
    int64_t deserted_since; /* about when an in-sync member was last seen alive; 0 if unknown */
    enum akin_code last_outcome;

    /* Held for every change to the records or the journal. Taken before `mutex`. */
    pthread_mutex_t writing;
    uint64_t ticket;

    /* Guards the rest, and the peers. Never held while waiting for the disk or the network. */
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    bool started;
    struct akin_arena view_arena;
    struct akin_lineup view; /* no state until etcd has answered this process, or if the store may not join */
    int64_t view_since;      /* when this revision of the state was first seen */
    struct akin_err problem; /* why there is no state */
    struct akin_peer *peers;
    int64_t serves_until;
    uint64_t leads;   /* the epoch in which this member acts as primary; 0 if it does not */
    uint64_t adding;  /* a member whose addition etcd may have accepted, although the view does not show it */
    bool disk_failed; /* the last write of this lead could not be stored */
    bool leaving;     /* asked to hand over */
    bool resigned;    /* has stopped serving, to do so */
};

/* Heartbeats and reads of etcd in one lease. */
enum { AKIN_BEATS_PER_LEASE = 6 };

/* These need the mutex. */
struct akin_peer *akin_replica_peer(const struct akin_replica *replica, uint64_t id);
bool akin_replica_in_sync(const struct akin_replica *replica, uint64_t id);
/* Whether writes wait for the peer. */
bool akin_replica_awaits(const struct akin_replica *replica, const struct akin_peer *peer);
/* Whether etcd may hold a larger set than the view, by this member's doing: now, or before a restart. */
bool akin_replica_unsettled(const struct akin_replica *replica);
/* Notes that the view's state was still current at this time. */
void akin_replica_confirm(struct akin_replica *replica, int64_t time);
/* AKIN_UNAVAILABLE, with the reason, unless this member may answer now. */
enum akin_code akin_replica_serving(const struct akin_replica *replica, struct akin_err *err);
/* Has etcd read again soon, after a sign that the view is out of date. */
void akin_replica_refresh(struct akin_replica *replica);

/* The change that this member should make to its group's state, in the arena; NULL for none. It also notes in the
 * replica what must hold before etcd is asked. Needs the mutex, and a member that is in sync. */
Akin__V1__GroupState *akin_replica_propose(struct akin_replica *replica, struct akin_arena *arena);

/* The state in which a member that is not in sync has evicted all that are. Needs the mutex. */
Akin__V1__GroupState *akin_replica_take_over(struct akin_replica *replica, struct akin_arena *arena);

/* The tickers' functions. */
void akin_replica_tend_membership(void *context, const _Atomic bool *stopping);
void akin_replica_send_pings(void *context, const _Atomic bool *stopping);
void akin_replica_fetch_models(void *context, const _Atomic bool *stopping);

/* Stops and frees a list of peers. Must not hold the mutex. */
void akin_peers_free(struct akin_peer *peers);

enum akin_code akin_replica_adopt(struct akin_replica *replica, struct akin_call *call, const Akin__V1__Catalog *doc);

/* Refuses a call that was meant for the store which had this address before. */
enum akin_code akin_replica_check_addressee(const struct akin_replica *replica, uint64_t id, struct akin_err *err);

/* The handlers of ReplicaService. */
enum akin_code akin_replica_ping(void *self, struct akin_call *call, const void *request, void *response);
enum akin_code akin_replica_follow(void *self, struct akin_call *call, const void *request, void *response);

/* Fills in shard_service. */
void akin_replica_wrap_shard(struct akin_replica *replica);

/* A thread that brings one peer level with the primary and keeps it so, for as long as this epoch's lead lasts. */
struct akin_sender *akin_sender_start(struct akin_replica *replica, struct akin_peer *peer, uint64_t epoch);
void akin_sender_kick(struct akin_sender *sender);
void akin_sender_free(struct akin_sender *sender); /* accepts NULL; must not hold the mutex */
