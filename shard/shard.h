/* A shard: the records of some slots in RocksDB, with an index of them for each live generation. Thread-safe. */
#pragma once

#include "akin/v1/shard.pb-c.h"
#include "lib/catalog/catalog.h"
#include "lib/rpc/service.h"
#include "lib/store/store.h"

struct akin_shard;

/* Opens or creates the store at `path`, a folder inside a locked data folder. Indexes load on first use. */
enum akin_code akin_shard_open(const char *path, struct akin_shard **out, struct akin_err *err);

/* Loads every index, and only then makes the shard ready. A collection that fails to load is logged and
 * reported by Stats, and does not keep the others from serving. */
void akin_shard_warm(struct akin_shard *shard);

/* Makes the shard ready without that, for a short-lived process that may need no index at all. */
void akin_shard_skip_warming(struct akin_shard *shard);

/* ShardService. Lives until the shard is closed. */
const struct akin_service *akin_shard_service(struct akin_shard *shard);

/* Finishes the merges and clean-ups that writes made due, for a process too short-lived to leave them to the
 * background. */
void akin_shard_settle(struct akin_shard *shard);

/* No call may be in flight. Accepts NULL. */
void akin_shard_close(struct akin_shard *shard);

/* The rest is what the service's handlers are made of, for replication to build on. */

/* Random, and made with the store: an empty disk is a new shard. */
uint64_t akin_shard_id(const struct akin_shard *shard);
struct akin_store *akin_shard_store(const struct akin_shard *shard);

/* A new reference to the newest catalog that the shard has seen; NULL until a cluster claims it. */
struct akin_catalog *akin_shard_catalog(struct akin_shard *shard);

/* 0 until then. */
uint64_t akin_shard_catalog_version(struct akin_shard *shard);

/* Takes the catalog if it is newer, and discards what it retires. The first catalog binds the store to that
 * cluster and group for good; any other is then refused. */
enum akin_code akin_shard_adopt(struct akin_shard *shard, struct akin_catalog *catalog, uint32_t group,
                                struct akin_err *err);

/* Scan, of whatever the store holds: only the scope's collection counts. */
enum akin_code akin_shard_scan(struct akin_shard *shard, struct akin_call *call,
                               const Akin__V1__ShardServiceScanRequest *request,
                               Akin__V1__ShardServiceScanResponse *response);

/* Records' new states, at most one for each id. */
struct akin_changes {
    uint64_t collection;
    size_t count;
    Akin__V1__Mutation **mutations;
    bool moved;   /* the records only change place, so they do not count as drift */
    bool all_new; /* known to replace no stored record, which spares a bulk load looking each up again */
};

/* Checks a write and works out, in the call's arena, its outcomes and the changes that are left once merges,
 * repeated ids and unchanged records are dealt with. Writes nothing. The caller lets no other write run between
 * this and akin_shard_apply. */
enum akin_code akin_shard_resolve(struct akin_shard *shard, struct akin_call *call,
                                  const Akin__V1__ShardServiceWriteRequest *request,
                                  Akin__V1__ShardServiceWriteResponse *response, struct akin_changes *changes);

/* Adds the changes and their member-list entries to `batch`, which may hold keys of the caller's, commits it and
 * makes it searchable. Applying twice is harmless. Changes to a dropped collection are left out; those to one that
 * the shard has not heard of yet are AKIN_ABORTED. The caller frees the batch. */
enum akin_code akin_shard_apply(struct akin_shard *shard, const struct akin_changes *changes, struct akin_batch *batch,
                                struct akin_err *err);

/* Whether a generation is indexed and on disk. Generation 0 needs nothing, so always is. */
enum akin_code akin_shard_has(struct akin_shard *shard, uint64_t collection, uint64_t generation, bool *has,
                              struct akin_err *err);

/* Indexes the shard's records as a serving or building generation, given its encoded model, while writes go on.
 * Does nothing if the shard has it already. */
enum akin_code akin_shard_index(struct akin_shard *shard, struct akin_call *call, uint64_t collection,
                                uint64_t generation, struct akin_bytes model);
