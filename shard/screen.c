#include "shard/screen.h"

#include <string.h>

#include "lib/base/bits.h"
#include "lib/base/mem.h"
#include "shard/snapshot.h"

struct slots {
    uint64_t bits[AKIN_SLOTS / 64];
};

/* Finding a segment's foreign docs hashes all its ids, so the last result for each collection is kept. */
struct memo {
    struct memo *next;
    uint64_t collection;
    struct slots owned;
    struct akin_view *foreign;
};

struct akin_screen {
    pthread_mutex_t lock;
    bool resharding;
    struct memo *memos;
};

struct akin_screen *akin_screen_new(void) {
    struct akin_screen *screen = akin_zalloc(1, sizeof *screen);
    pthread_mutex_init(&screen->lock, NULL);
    return screen;
}

static void forget(struct akin_screen *screen) {
    for (struct memo *memo; (memo = screen->memos);) {
        screen->memos = memo->next;
        akin_view_unref(memo->foreign);
        free(memo);
    }
}

void akin_screen_free(struct akin_screen *screen) {
    forget(screen);
    pthread_mutex_destroy(&screen->lock);
    free(screen);
}

void akin_screen_set(struct akin_screen *screen, bool resharding) {
    pthread_mutex_lock(&screen->lock);
    screen->resharding = resharding;
    if (!resharding)
        forget(screen);
    pthread_mutex_unlock(&screen->lock);
}

static struct memo *memo_of(struct akin_screen *screen, uint64_t collection) {
    struct memo **link = &screen->memos;
    while (*link && (*link)->collection != collection)
        link = &(*link)->next;
    if (!*link) {
        *link = akin_zalloc(1, sizeof **link);
        (*link)->collection = collection;
    }
    return *link;
}

void akin_screen_view(struct akin_screen *screen, const struct akin_catalog *catalog, const Akin__V1__Scope *scope,
                      struct akin_view **view) {
    if (!catalog->doc->resharding)
        return;
    struct slots owned = {0};
    for (uint32_t slot = 0; slot < AKIN_SLOTS; slot++)
        if (catalog->doc->slot_owners[slot] == scope->group)
            akin_bit_set(owned.bits, slot);

    pthread_mutex_lock(&screen->lock);
    struct memo *memo = memo_of(screen, scope->collection);
    bool same_slots = memcmp(&memo->owned, &owned, sizeof owned) == 0;
    struct akin_view *foreign = akin_view_foreign(*view, owned.bits, same_slots ? memo->foreign : NULL);
    akin_view_unref(memo->foreign);
    memo->foreign = akin_view_ref(foreign);
    memo->owned = owned;
    if (!screen->resharding)
        forget(screen);
    pthread_mutex_unlock(&screen->lock);

    struct akin_view *screened = akin_view_without(*view, foreign);
    akin_view_unref(foreign);
    akin_view_unref(*view);
    *view = screened;
}

enum akin_code akin_screen_count(struct akin_shard *shard, const struct akin_catalog *catalog, uint64_t collection,
                                 uint64_t *records, struct akin_err *err) {
    struct akin_counters counters = {0};
    pthread_mutex_lock(&shard->write_lock); /* so that the counter and the cursor show the same moment */
    enum akin_code code = akin_counters_load(shard->store, collection, &counters, err);
    struct akin_cursor *cursor = akin_snapshot_take(shard->store, collection);
    uint32_t group = shard->group;
    pthread_mutex_unlock(&shard->write_lock);

    const uint32_t *owners = catalog->doc->slot_owners;
    for (struct akin_bytes key, value; code == AKIN_OK && akin_cursor_next(cursor, &key, &value);) {
        uint32_t slot = akin_record_slot(key);
        if (owners[slot] != group) {
            counters.records--;
            continue;
        }
        while (slot < AKIN_SLOTS && owners[slot] == group)
            slot++;
        akin_cursor_seek(cursor, akin_record_key(AKIN_KEY, collection, slot, (struct akin_bytes){0}));
    }
    *records = counters.records;
    return akin_cursor_close(cursor, code, err);
}

enum akin_code akin_screen_write(const struct akin_catalog *catalog, const Akin__V1__ShardServiceWriteRequest *request,
                                 struct akin_err *err) {
    const Akin__V1__Resharding *resharding = catalog->doc->resharding;
    const Akin__V1__FrozenSlots *frozen = resharding ? resharding->frozen : NULL;
    for (size_t i = 0; (frozen || request->moved) && i < request->n_mutations; i++) {
        uint32_t slot = akin_slot_of(akin_bytes_of(request->mutations[i]->id));
        if (request->moved && (!resharding || catalog->doc->slot_owners[slot] == request->scope->group))
            return akin_fail(err, AKIN_INVALID, "slot %u is not being moved", slot);
        if (!request->moved && frozen && slot >= frozen->slot && slot < frozen->end_slot)
            return akin_fail(err, AKIN_UNAVAILABLE,
                             "slot %u is changing groups; if that does not end, run 'akin reshard %u'", slot,
                             resharding->groups);
    }
    return AKIN_OK;
}
