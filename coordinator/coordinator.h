/* A coordinator: answers the public service from the catalog, the models and the shards. Thread-safe. */
#pragma once

#include "coordinator/catalog_store.h"
#include "coordinator/groups.h"

struct akin_coordinator;

struct akin_coordinator_opts {
    struct akin_catalog_store *store; /* taken, also on failure */
    struct akin_groups *groups;       /* likewise */
    bool auto_rebuild;                /* whether drift makes a rebuild due */
};

/* Reads the catalog, or writes the first. Calls no shard, so they may start later. */
enum akin_code akin_coordinator_open(const struct akin_coordinator_opts *opts, struct akin_coordinator **out,
                                     struct akin_err *err);

/* For a long-lived process: fetches the models, becomes ready, and from then on looks after drift and interrupted
 * builds in the background. A model that no shard can give yet is fetched later. */
void akin_coordinator_start(struct akin_coordinator *coordinator);

/* AkinService. Lives until the coordinator is closed. */
const struct akin_service *akin_coordinator_service(struct akin_coordinator *coordinator);

/* No call may be in flight. Abandons a running rebuild. Accepts NULL. */
void akin_coordinator_close(struct akin_coordinator *coordinator);
