#include "shard/layout.h"

#include <assert.h>
#include <string.h>

#include "lib/vector/doc.h"

/* LZ4, because loads and starts wait for it; XXH3, because Debian builds RocksDB without hardware CRC32. */
#define COMMON "level_compaction_dynamic_level_bytes=true;compression=kLZ4Compression;"
#define TABLE "block_based_table_factory={checksum=kXXH3;"

/* Every write first looks its ids up, and mostly finds nothing: hence the filters, also on the write buffer. Records
 * that compaction has carried to the last level stay there for long, so are worth zstd. */
static const char RECORDS_OPTIONS[] =
    COMMON "bottommost_compression=kZSTD;bottommost_compression_opts={enabled=true;level=1};"
           "write_buffer_size=33554432;max_write_buffer_number=3;level0_file_num_compaction_trigger=8;"
           "memtable_whole_key_filtering=true;memtable_prefix_bloom_size_ratio=0.01;" TABLE
           "block_size=16384;block_cache=8M;filter_policy=bloomfilter:10:false}";

const struct akin_family akin_shard_families[AKIN_SHARD_FAMILIES] = {
    [AKIN_META] = {"default", COMMON "write_buffer_size=16777216;" TABLE "block_cache=1M}"},
    [AKIN_RECORDS] = {"records", RECORDS_OPTIONS},
    [AKIN_MEMBERS] = {"members", COMMON "write_buffer_size=8388608;" TABLE "no_block_cache=true}"},
    /* Each blob is ingested as a file of its own. Only tombstones reach level 0, and should act at once. */
    [AKIN_PACKED] = {"packed", COMMON "level0_file_num_compaction_trigger=1;" TABLE "no_block_cache=true}"},
};

static struct akin_bytes add_number(struct akin_key *key, uint64_t number, size_t width) {
    while (width--)
        key->bytes[key->len++] = (char)(number >> (8 * width));
    return (struct akin_bytes){key->bytes, key->len};
}

static void start(struct akin_key *key, uint64_t number, size_t width) {
    key->len = 0;
    add_number(key, number, width);
}

struct akin_bytes akin_record_key(struct akin_key *key, uint64_t collection, uint32_t slot, struct akin_bytes id) {
    start(key, collection, sizeof collection);
    add_number(key, slot, sizeof(uint16_t));
    assert(id.len <= sizeof key->bytes - key->len);
    if (id.len)
        memcpy(key->bytes + key->len, id.data, id.len);
    key->len += id.len;
    return (struct akin_bytes){key->bytes, key->len};
}

struct akin_bytes akin_counters_key(struct akin_key *key, uint64_t collection) {
    start(key, AKIN_COUNTERS_TAG, 1);
    return add_number(key, collection, sizeof collection);
}

struct akin_bytes akin_header_key(struct akin_key *key, uint64_t collection, uint64_t generation) {
    start(key, AKIN_HEADER_TAG, 1);
    add_number(key, collection, sizeof collection);
    return add_number(key, generation, sizeof generation);
}

struct akin_bytes akin_edits_key(struct akin_key *key, uint64_t collection, uint64_t generation, uint64_t sequence) {
    start(key, collection, sizeof collection);
    add_number(key, generation, sizeof generation);
    return add_number(key, sequence, sizeof sequence);
}

struct akin_bytes akin_piece_key(struct akin_key *key, uint64_t blob, uint64_t piece) {
    start(key, blob, sizeof blob);
    return add_number(key, piece, sizeof piece);
}

uint64_t akin_key_number(struct akin_bytes key, size_t offset) {
    struct akin_reader reader = {.rest = key};
    akin_read_bytes(&reader, offset);
    return __builtin_bswap64(akin_read_u64(&reader));
}

enum akin_code akin_record_load(struct akin_store *store, uint64_t collection, struct akin_bytes id,
                                struct akin_arena *arena, struct akin_bytes *record, struct akin_err *err) {
    struct akin_key key;
    *record = (struct akin_bytes){0};
    if (id.len > AKIN_MAX_ID_BYTES)
        return AKIN_OK;
    return akin_store_get(store, AKIN_RECORDS, akin_record_key(&key, collection, akin_slot_of(id), id), arena, record,
                          err);
}

uint32_t akin_record_slot(struct akin_bytes key) {
    const unsigned char *slot = (const unsigned char *)key.data + sizeof(uint64_t);
    return (uint32_t)slot[0] << 8 | slot[1];
}

void akin_record_mutation(struct akin_bytes key, struct akin_bytes value, struct akin_arena *arena,
                          Akin__V1__Mutation *mutation) {
    const size_t before_id = sizeof(uint64_t) + sizeof(uint16_t);
    mutation->id = akin_arena_copy(arena, key.data + before_id, key.len - before_id);
    mutation->record = (ProtobufCBinaryData){value.len, akin_arena_copy(arena, value.data, value.len)};
}

/* Counters and headers are stored as they lie in memory: 64-bit numbers, to which a later format may append. */
_Static_assert(sizeof(struct akin_counters) == 16 && sizeof(struct akin_header) == 40, "stored layouts");

static enum akin_code decode_numbers(struct akin_bytes value, void *numbers, size_t size, struct akin_err *err) {
    if (value.len < size)
        return akin_fail(err, AKIN_DATA_LOSS, "the store has a damaged header or counter");
    memcpy(numbers, value.data, size);
    return AKIN_OK;
}

static enum akin_code load_numbers(struct akin_store *store, struct akin_bytes key, void *numbers, size_t size,
                                   bool *found, struct akin_err *err) {
    struct akin_arena arena = {0};
    struct akin_bytes value;
    enum akin_code code = akin_store_get(store, AKIN_META, key, &arena, &value, err);
    memset(numbers, 0, size);
    *found = value.data != NULL;
    if (*found)
        code = decode_numbers(value, numbers, size, err);
    akin_arena_free(&arena);
    return code;
}

enum akin_code akin_counters_load(struct akin_store *store, uint64_t collection, struct akin_counters *counters,
                                  struct akin_err *err) {
    bool found;
    return load_numbers(store, akin_counters_key(AKIN_KEY, collection), counters, sizeof *counters, &found, err);
}

void akin_counters_put(struct akin_batch *batch, uint64_t collection, const struct akin_counters *counters) {
    akin_batch_put(batch, AKIN_META, akin_counters_key(AKIN_KEY, collection),
                   (struct akin_bytes){(const char *)counters, sizeof *counters});
}

enum akin_code akin_header_load(struct akin_store *store, uint64_t collection, uint64_t generation,
                                struct akin_header *header, bool *found, struct akin_err *err) {
    return load_numbers(store, akin_header_key(AKIN_KEY, collection, generation), header, sizeof *header, found, err);
}

enum akin_code akin_header_decode(struct akin_bytes value, struct akin_header *header, struct akin_err *err) {
    return decode_numbers(value, header, sizeof *header, err);
}

void akin_header_put(struct akin_batch *batch, uint64_t collection, uint64_t generation,
                     const struct akin_header *header) {
    akin_batch_put(batch, AKIN_META, akin_header_key(AKIN_KEY, collection, generation),
                   (struct akin_bytes){(const char *)header, sizeof *header});
}
