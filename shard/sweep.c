#include "shard/sweep.h"

#include "lib/base/mem.h"

/* The first one or two numbers of some keys. */
struct prefix {
    uint64_t first, second;
};

struct prefixes {
    size_t count, capacity;
    struct prefix *items;
};

static void add(struct prefixes *list, struct prefix prefix) {
    list->items = akin_grow(list->items, &list->capacity, list->count + 1, sizeof *list->items);
    list->items[list->count++] = prefix;
}

/* Keys before and after all those of a family that start with the prefix. */
static struct akin_bytes bound(struct akin_key *key, unsigned family, struct prefix prefix, bool after) {
    if (family == AKIN_RECORDS)
        return akin_record_key(key, prefix.first, after ? AKIN_SLOTS : 0, (struct akin_bytes){0});
    if (family == AKIN_MEMBERS)
        return akin_edits_key(key, prefix.first, prefix.second, after ? UINT64_MAX : 0);
    return akin_piece_key(key, prefix.first, after ? UINT64_MAX : 0);
}

static enum akin_code list_prefixes(struct akin_store *store, unsigned family, struct prefixes *list,
                                    struct akin_err *err) {
    struct akin_cursor *cursor = akin_cursor_open(store, family, (struct akin_bytes){0}, (struct akin_bytes){0});
    for (struct akin_bytes key, value; akin_cursor_next(cursor, &key, &value);) {
        struct prefix prefix = {akin_key_number(key, 0), akin_key_number(key, sizeof(uint64_t))};
        add(list, prefix);
        akin_cursor_seek(cursor, bound(AKIN_KEY, family, prefix, true));
    }
    return akin_cursor_close(cursor, AKIN_OK, err);
}

static enum akin_code purge(struct akin_store *store, unsigned family, struct prefix prefix, struct akin_err *err) {
    struct akin_bytes from = bound(AKIN_KEY, family, prefix, false), until = bound(AKIN_KEY, family, prefix, true);
    /* A blob may be dead because it is damaged, and a compaction that reads damage stops all writes. */
    if (family == AKIN_PACKED)
        AKIN_TRY(akin_store_drop_files(store, family, from, until, err));
    return akin_store_purge(store, family, from, until, err);
}

static enum akin_code sweep_family(struct akin_store *store, const struct akin_catalog *catalog, unsigned family,
                                   struct akin_err *err) {
    struct prefixes list = {0};
    enum akin_code code = list_prefixes(store, family, &list, err);
    for (size_t i = 0; i < list.count && code == AKIN_OK; i++) {
        struct prefix prefix = list.items[i];
        if (family == AKIN_RECORDS ? akin_catalog_dropped(catalog, prefix.first)
                                   : akin_catalog_retired(catalog, prefix.first, prefix.second))
            code = purge(store, family, prefix, err);
    }
    free(list.items);
    return code;
}

static struct akin_cursor *open_tag(struct akin_store *store, char tag) {
    const char bounds[] = {tag, (char)(tag + 1)};
    return akin_cursor_open(store, AKIN_META, (struct akin_bytes){bounds, 1}, (struct akin_bytes){bounds + 1, 1});
}

/* Deletes dead counters and headers, and lists the two blobs of each header that stays. */
static enum akin_code sweep_meta(struct akin_shard *shard, const struct akin_catalog *catalog, struct prefixes *kept,
                                 struct akin_err *err) {
    struct akin_batch *batch = akin_batch_new(shard->store);
    size_t deleted = 0;
    enum akin_code code = AKIN_OK;
    const char tags[] = {AKIN_COUNTERS_TAG, AKIN_HEADER_TAG};
    for (size_t i = 0; i < AKIN_COUNT(tags); i++) {
        struct akin_cursor *cursor = open_tag(shard->store, tags[i]);
        for (struct akin_bytes key, value; code == AKIN_OK && akin_cursor_next(cursor, &key, &value);) {
            uint64_t uid = akin_key_number(key, 1), generation = akin_key_number(key, 1 + sizeof uid);
            bool is_header = tags[i] == AKIN_HEADER_TAG;
            struct akin_header header;
            if (is_header ? akin_catalog_retired(catalog, uid, generation) : akin_catalog_dropped(catalog, uid)) {
                akin_batch_delete(batch, AKIN_META, key);
                deleted++;
            } else if (is_header && (code = akin_header_decode(value, &header, err)) == AKIN_OK) {
                add(kept, (struct prefix){header.model.id, header.base.id});
            }
        }
        code = akin_cursor_close(cursor, code, err);
    }
    if (code == AKIN_OK && deleted) {
        pthread_mutex_lock(&shard->write_lock);
        code = akin_shard_commit(shard, batch, err);
        pthread_mutex_unlock(&shard->write_lock);
    }
    akin_batch_free(batch);
    return code;
}

static bool is_kept(const struct prefixes *kept, uint64_t blob) {
    for (size_t i = 0; i < kept->count; i++)
        if (kept->items[i].first == blob || kept->items[i].second == blob)
            return true;
    return false;
}

enum akin_code akin_sweep(struct akin_shard *shard, bool *complete, struct akin_err *err) {
    *complete = true;
    struct akin_catalog *catalog = akin_shard_catalog(shard);
    if (!catalog)
        return AKIN_OK;
    /* In this order: a blob that was listed before a moment without writers has its header by then, or never will.
     * And headers go before what they name, so a crash leaves no generation that is only partly there. */
    struct prefixes blobs = {0}, kept = {0};
    enum akin_code code = list_prefixes(shard->store, AKIN_PACKED, &blobs, err);
    *complete = shard->blob_writers == 0;
    if (code == AKIN_OK)
        code = sweep_meta(shard, catalog, &kept, err);
    for (size_t i = 0; *complete && i < blobs.count && code == AKIN_OK; i++)
        if (!is_kept(&kept, blobs.items[i].first))
            code = purge(shard->store, AKIN_PACKED, blobs.items[i], err);
    if (code == AKIN_OK)
        code = sweep_family(shard->store, catalog, AKIN_MEMBERS, err);
    if (code == AKIN_OK)
        code = sweep_family(shard->store, catalog, AKIN_RECORDS, err);
    free(blobs.items);
    free(kept.items);
    akin_catalog_unref(catalog);
    return code;
}
