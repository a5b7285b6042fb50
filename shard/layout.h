/* The shard's keys and values in RocksDB. Numbers in keys are big-endian, so that they sort.
 *
 *   family   key                             value
 *   default  "id"                            the store's random id
 *            "claim"                         the group's number, then the catalog
 *            'n' collection                  counters: records stored, records ever written
 *            'g' collection generation       header: the generation exists once this does
 *            "rs"                            a replica's JournalState
 *            "re" sequence                   a JournalEntry
 *   records  collection slot id              a serialized Record
 *   members  collection generation sequence  the edits of one write: each record's terms and its three clusters
 *   packed   blob piece                      a generation's model, or its base: member lists, vectors, filter values
 *
 * A generation's member lists are those in its base, amended by its edits in order. */
#pragma once

#include "akin/v1/shard.pb-c.h"
#include "lib/base/limits.h"
#include "lib/store/store.h"

enum akin_shard_family { AKIN_META, AKIN_RECORDS, AKIN_MEMBERS, AKIN_PACKED, AKIN_SHARD_FAMILIES };

extern const struct akin_family akin_shard_families[AKIN_SHARD_FAMILIES];

#define AKIN_ID_KEY "id"
#define AKIN_CLAIM_KEY "claim"
enum { AKIN_COUNTERS_TAG = 'n', AKIN_HEADER_TAG = 'g' };

/* Room for any key. The functions below fill one and return a view of it. */
struct akin_key {
    size_t len;
    char bytes[sizeof(uint64_t) + sizeof(uint16_t) + AKIN_MAX_ID_BYTES + 1];
};

/* A temporary that lasts until the end of the enclosing block. */
#define AKIN_KEY (&(struct akin_key){.len = 0})

/* The id may be empty, for the start of a slot; the slot may be AKIN_SLOTS, for the end of the collection. */
struct akin_bytes akin_record_key(struct akin_key *key, uint64_t collection, uint32_t slot, struct akin_bytes id);
struct akin_bytes akin_counters_key(struct akin_key *key, uint64_t collection);
struct akin_bytes akin_header_key(struct akin_key *key, uint64_t collection, uint64_t generation);
struct akin_bytes akin_edits_key(struct akin_key *key, uint64_t collection, uint64_t generation, uint64_t sequence);
struct akin_bytes akin_piece_key(struct akin_key *key, uint64_t blob, uint64_t piece);

/* The slot in a record's key. */
uint32_t akin_record_slot(struct akin_bytes key);

/* The 64-bit number at a byte offset of a key; 0 if the key is too short. */
uint64_t akin_key_number(struct akin_bytes key, size_t offset);

/* A record's serialized form, in the arena; record->data is NULL if there is none. */
enum akin_code akin_record_load(struct akin_store *store, uint64_t collection, struct akin_bytes id,
                                struct akin_arena *arena, struct akin_bytes *record, struct akin_err *err);

/* Copies what a cursor over the records gave into the arena. */
void akin_record_mutation(struct akin_bytes key, struct akin_bytes value, struct akin_arena *arena,
                          Akin__V1__Mutation *mutation);

struct akin_counters {
    uint64_t records, writes;
};

/* Zeroes for a collection that was never written to. */
enum akin_code akin_counters_load(struct akin_store *store, uint64_t collection, struct akin_counters *counters,
                                  struct akin_err *err);
void akin_counters_put(struct akin_batch *batch, uint64_t collection, const struct akin_counters *counters);

struct akin_blob {
    uint64_t id, bytes;
};

struct akin_header {
    struct akin_blob model, base;
    uint64_t writes; /* the collection's counter at the snapshot that the generation was built from */
};

enum akin_code akin_header_load(struct akin_store *store, uint64_t collection, uint64_t generation,
                                struct akin_header *header, bool *found, struct akin_err *err);
enum akin_code akin_header_decode(struct akin_bytes value, struct akin_header *header, struct akin_err *err);
void akin_header_put(struct akin_batch *batch, uint64_t collection, uint64_t generation,
                     const struct akin_header *header);
