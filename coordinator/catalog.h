/* The coordinator's copy of the catalog: reading it, working under it and changing it. */
#pragma once

#include "coordinator/state.h"

/* Reads the stored catalog, or stores a new one if there is none. */
enum akin_code akin_catalog_bootstrap(struct akin_coordinator *coordinator, struct akin_call *call);

/* A new reference to the newest catalog at hand, which is all there is while the store cannot be reached. */
struct akin_catalog *akin_catalog_pin(struct akin_coordinator *coordinator);

/* Brings the copy up to date. */
enum akin_code akin_catalog_reload(struct akin_coordinator *coordinator, struct akin_call *call);

/* Whether there is a newer catalog than the task's. Asks etcd unless that is known to be away, so is only for work
 * that no shard would correct. */
bool akin_catalog_outdated(const struct akin_task *task);

/* Edits `doc`, which lives in the call's arena and is `catalog`'s copy. May run more than once. */
typedef enum akin_code (*akin_catalog_edit)(Akin__V1__Catalog *doc, const struct akin_catalog *catalog, void *context,
                                            struct akin_call *call);

/* Stores the edited catalog as the next version, and offers it to the shards. */
enum akin_code akin_catalog_change(struct akin_coordinator *coordinator, struct akin_call *call, akin_catalog_edit edit,
                                   void *context);

/* AKIN_NOT_FOUND lists the collections that there are. */
enum akin_code akin_catalog_require(const struct akin_catalog *catalog, const char *name,
                                    const struct akin_collection **collection, struct akin_err *err);

/* The part of an edited doc that stands for a collection of its catalog. */
Akin__V1__CatalogCollection *akin_catalog_entry(Akin__V1__Catalog *doc, const struct akin_catalog *catalog,
                                                const struct akin_collection *collection);

/* A task on a pinned catalog. `collection` may be NULL. */
struct akin_task akin_task_on(struct akin_coordinator *coordinator, struct akin_call *call,
                              const struct akin_catalog *catalog, const struct akin_collection *collection);

typedef enum akin_code (*akin_step)(struct akin_task *task, const void *request, void *response);

/* Runs the step on the named collection (NULL for none). When a shard finds the catalog stale, reloads it and
 * runs the step again, with the response, a protobuf message, reset. */
enum akin_code akin_task_run(struct akin_coordinator *coordinator, struct akin_call *call, const char *name,
                             akin_step step, const void *request, void *response);
