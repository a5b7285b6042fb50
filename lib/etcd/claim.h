/* A key that exists in etcd for as long as this process lives and reaches etcd: a lock, or a sign of life.
 *
 * etcd may end a lease without its holder knowing, so a claim only avoids wasted work. Whatever must never happen
 * twice is guarded by compare-and-swap as well. */
#pragma once

#include "lib/etcd/etcd.h"

struct akin_etcd_claim;

/* Stores the entry as akin_etcd_swap does, under a new lease that a thread renews. `lease` is in nanoseconds. */
enum akin_code akin_etcd_claim(struct akin_etcd *etcd, struct akin_call *call, struct akin_etcd_entry entry,
                               int64_t lease, struct akin_etcd_claim **out);

/* Removes the key, or leaves it to expire if etcd is away. Accepts NULL. */
void akin_etcd_claim_release(struct akin_etcd_claim *claim);
