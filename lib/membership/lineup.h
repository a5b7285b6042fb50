/* The shard groups as etcd lists them: each one's state, and the processes that claim to be its members. */
#pragma once

#include "akin/v1/membership.pb-c.h"
#include "lib/etcd/claim.h"

/* The cluster's other keys, which coordinators write. */
#define AKIN_CATALOG_KEY "catalog"
#define AKIN_LOCK_KEY "build-lock"

/* One group. Lives in the arena that it was read into. */
struct akin_lineup {
    Akin__V1__GroupState *state; /* NULL until the group is founded */
    int64_t revision;            /* of the state; 0 without one */
    Akin__V1__Member **alive;    /* those that hold a lease */
    size_t alive_count;
};

enum akin_code akin_lineup_read(struct akin_etcd *etcd, struct akin_call *call, uint32_t group,
                                struct akin_lineup *out);

/* Every group at one moment, by number, up to the highest that etcd knows. *revision orders such moments. */
enum akin_code akin_lineup_read_all(struct akin_etcd *etcd, struct akin_call *call, struct akin_lineup **out,
                                    size_t *count, int64_t *revision);

/* Replaces the group's state if it is still at `revision`, with the outcomes of akin_etcd_swap. */
enum akin_code akin_lineup_swap(struct akin_etcd *etcd, struct akin_call *call, uint32_t group, int64_t revision,
                                const Akin__V1__GroupState *state, const struct akin_etcd_entry *guard);

/* Lists the member as alive, in place of what an earlier process on the same store left behind. */
enum akin_code akin_lineup_enlist(struct akin_etcd *etcd, struct akin_call *call, uint32_t group,
                                  const Akin__V1__Member *member, struct akin_etcd_claim **out);

/* These give NULL for a member that is not so. */
const Akin__V1__Member *akin_lineup_alive(const struct akin_lineup *lineup, uint64_t id);
const Akin__V1__Member *akin_lineup_in_sync(const struct akin_lineup *lineup, uint64_t id);

/* Those in sync, the primary first, and then the others that are alive; each at its latest address. */
size_t akin_lineup_members(const struct akin_lineup *lineup, struct akin_arena *arena, const Akin__V1__Member ***out);
