#include "cli/backup/staging.h"

#include <inttypes.h>
#include <string.h>

#include "cli/terminal.h"
#include "lib/base/hash.h"
#include "lib/pb/message.h"

#define RESTORING "_restoring."
#define REPLACED "_replaced."

/* The name is cut to leave room for the rest; the hash keeps apart long names that start alike. */
static char *prefix_of(struct akin_arena *arena, const char *role, const char *name) {
    return akin_arena_printf(arena, "%s%.96s.%08" PRIx32 ".", role, name, (uint32_t)akin_hash(name, strlen(name), 0));
}

/* Each attempt has a name of its own. Of two at once, the later drops the earlier's collection and so fails it;
 * with one name, the earlier could publish the later's half-filled one. */
static char *new_name(struct akin_arena *arena, const char *role, const char *name) {
    return akin_arena_printf(arena, "%s%08" PRIx32, prefix_of(arena, role, name), (uint32_t)akin_unique_id());
}

bool akin_staging_is_temporary(const char *collection) {
    return strncmp(collection, RESTORING, strlen(RESTORING)) == 0;
}

static enum akin_code drop(const struct akin_client *client, struct akin_arena *arena, const char *collection,
                           struct akin_err *err) {
    Akin__V1__DropCollectionRequest *request = AKIN_PB(arena, drop_collection_request);
    request->collection = akin_arena_strdup(arena, collection);
    enum akin_code code = akin_client_call(client, arena, "DropCollection", request, NULL, err);
    return code == AKIN_NOT_FOUND ? AKIN_OK : code;
}

static enum akin_code drop_all(const struct akin_client *client, struct akin_arena *arena, const char *prefix,
                               struct akin_err *err) {
    Akin__V1__ListCollectionsResponse *list;
    AKIN_TRY(akin_client_call(client, arena, "ListCollections", AKIN_PB(arena, list_collections_request), &list, err));
    for (size_t i = 0; i < list->n_collections; i++)
        if (strncmp(list->collections[i]->name, prefix, strlen(prefix)) == 0)
            AKIN_TRY(drop(client, arena, list->collections[i]->name, err));
    return AKIN_OK;
}

static enum akin_code move(const struct akin_client *client, struct akin_arena *arena, char *from, char *to,
                           struct akin_err *err) {
    Akin__V1__UpdateCollectionRequest *request = AKIN_PB(arena, update_collection_request);
    request->collection = from;
    request->new_name = to;
    return akin_client_call(client, arena, "UpdateCollection", request, NULL, err);
}

enum akin_code akin_staging_create(const struct akin_client *client, struct akin_arena *arena,
                                   const Akin__V1__Collection *settings, char **temporary, struct akin_err *err) {
    AKIN_TRY(drop_all(client, arena, prefix_of(arena, RESTORING, settings->name), err));
    Akin__V1__CreateCollectionRequest *request = AKIN_PB(arena, create_collection_request);
    request->collection = akin_pb_clone(arena, settings);
    request->collection->name = *temporary = new_name(arena, RESTORING, settings->name);
    return akin_client_call(client, arena, "CreateCollection", request, NULL, err);
}

static enum akin_code swap(const struct akin_client *client, struct akin_arena *arena, char *temporary, char *name,
                           struct akin_err *err) {
    char *aside = new_name(arena, REPLACED, name);
    enum akin_code moved = move(client, arena, name, aside, err);
    if (moved != AKIN_OK && moved != AKIN_NOT_FOUND)
        return moved;
    enum akin_code code = move(client, arena, temporary, name, err);
    struct akin_err undo;
    if (code != AKIN_OK && moved == AKIN_OK && move(client, arena, aside, name, &undo) != AKIN_OK)
        akin_note("The earlier %s is kept as %s.", name, aside);
    return code;
}

enum akin_code akin_staging_publish(const struct akin_client *client, char *temporary, char *name, bool replace,
                                    struct akin_err *err) {
    struct akin_arena arena = {0};
    enum akin_code code = (replace ? swap : move)(client, &arena, temporary, name, err);
    struct akin_err cleanup;
    if (code == AKIN_OK && replace && drop_all(client, &arena, prefix_of(&arena, REPLACED, name), &cleanup) != AKIN_OK)
        akin_note("The earlier %s is left under a name that starts with " REPLACED " (%s).", name, cleanup.message);
    akin_arena_free(&arena);
    return code;
}

void akin_staging_discard(const struct akin_client *client, const char *temporary) {
    struct akin_arena arena = {0};
    struct akin_err err;
    if (drop(client, &arena, temporary, &err) != AKIN_OK)
        akin_note("The temporary collection %s may be left; the next restore of it removes it.", temporary);
    akin_arena_free(&arena);
}
