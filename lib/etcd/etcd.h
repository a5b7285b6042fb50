/* A client of etcd's v3 API: linearizable reads, compare-and-swap and leases. Thread-safe.
 *
 * A call goes to the endpoint that last answered, and on to the others if that one is down, slow or has no
 * leader. When none answers it fails with AKIN_UNAVAILABLE, and a change may or may not have been made.
 *
 * There are no watches. Akin's keys are few and small, and a replica needs a fresh read to go on serving anyway, so
 * everyone polls; nothing then depends on history that etcd may have compacted. */
#pragma once

#include "lib/base/buf.h"
#include "lib/rpc/channel.h"

struct akin_etcd;

struct akin_etcd_opts {
    const char *const *endpoints;
    size_t endpoint_count;
    const char *prefix; /* such as "/akin": every key named here lies under it */
    struct akin_channel_opts tls;
    int64_t timeout; /* nanoseconds that each endpoint gets to answer */
};

/* Copies the options, and connects lazily. */
enum akin_code akin_etcd_open(const struct akin_etcd_opts *opts, struct akin_etcd **out, struct akin_err *err);

/* No call may be in flight. Accepts NULL. */
void akin_etcd_close(struct akin_etcd *etcd);

/* Lives in the call's arena. */
struct akin_etcd_entry {
    const char *key;
    struct akin_bytes value;
    int64_t revision; /* of its last change; 0 if the key does not exist */
    int64_t lease;
};

enum akin_code akin_etcd_get(struct akin_etcd *etcd, struct akin_call *call, const char *key,
                             struct akin_etcd_entry *out);

/* Like akin_etcd_get, without the cost of the value. */
enum akin_code akin_etcd_revision(struct akin_etcd *etcd, struct akin_call *call, const char *key, int64_t *out);

struct akin_etcd_listing {
    struct akin_etcd_entry *entries; /* in key order */
    size_t count;
    int64_t revision; /* of the whole store, at the one moment that the entries show */
};

/* The keys that begin with `start`, which must not be empty. */
enum akin_code akin_etcd_list(struct akin_etcd *etcd, struct akin_call *call, const char *start,
                              struct akin_etcd_listing *out);

/* Stores the entry's value, under its lease unless that is 0, if the key is still at the entry's revision and
 * the guard, unless NULL, at its own; then sets the new revision. AKIN_ABORTED means that one had changed, and that
 * this call certainly did nothing. */
enum akin_code akin_etcd_swap(struct akin_etcd *etcd, struct akin_call *call, struct akin_etcd_entry *entry,
                              const struct akin_etcd_entry *guard);

/* The keys stored under a lease vanish when it is revoked, or `seconds` after it was last renewed. */
enum akin_code akin_etcd_grant(struct akin_etcd *etcd, struct akin_call *call, int64_t seconds, int64_t *lease);

/* AKIN_NOT_FOUND once the lease has expired. */
enum akin_code akin_etcd_renew(struct akin_etcd *etcd, struct akin_call *call, int64_t lease);
enum akin_code akin_etcd_revoke(struct akin_etcd *etcd, struct akin_call *call, int64_t lease);
