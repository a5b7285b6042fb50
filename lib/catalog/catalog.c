#include "lib/catalog/catalog.h"

#include <string.h>

#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "lib/vector/doc.h"

static enum akin_code resolve_collection(const Akin__V1__CatalogCollection *state, struct akin_collection *out,
                                         struct akin_err *err) {
    if (!state->settings || state->uid == 0)
        return akin_fail(err, AKIN_DATA_LOSS, "the catalog has a collection without settings");
    out->state = state;
    out->uid = state->uid;
    out->name = state->settings->name;
    if (state->analyzer_version > AKIN_ANALYZER_VERSION)
        return akin_fail(err, AKIN_PRECONDITION,
                         "collection \"%s\" has analyzer version %u, and this Akin knows up to %d; upgrade Akin",
                         out->name, state->analyzer_version, AKIN_ANALYZER_VERSION);
    return akin_schema_init(&out->schema, state->settings->fields, state->settings->n_fields, err);
}

static enum akin_code resolve(struct akin_catalog *catalog, struct akin_err *err) {
    const Akin__V1__Catalog *doc = catalog->doc;
    if (doc->format > AKIN_CATALOG_FORMAT)
        return akin_fail(err, AKIN_PRECONDITION,
                         "the catalog has format %u, and this Akin knows up to %d; upgrade Akin", doc->format,
                         AKIN_CATALOG_FORMAT);
    bool whole = doc->n_slot_owners == AKIN_SLOTS && doc->groups <= AKIN_SLOTS;
    for (size_t slot = 0; whole && slot < AKIN_SLOTS; slot++)
        whole = doc->slot_owners[slot] < doc->groups;
    const Akin__V1__Resharding *resharding = doc->resharding;
    if (resharding && (resharding->groups < 1 || resharding->groups > doc->groups))
        whole = false;
    if (!whole)
        return akin_fail(err, AKIN_DATA_LOSS, "the catalog's slot map is damaged");
    catalog->count = doc->n_collections;
    catalog->collections = AKIN_NEW(&catalog->arena, struct akin_collection, catalog->count);
    for (size_t i = 0; i < catalog->count; i++)
        AKIN_TRY(resolve_collection(doc->collections[i], &catalog->collections[i], err));
    return AKIN_OK;
}

enum akin_code akin_catalog_parse(struct akin_bytes packed, struct akin_catalog **out, struct akin_err *err) {
    if (packed.len > AKIN_MAX_CATALOG_BYTES)
        return akin_fail(err, AKIN_EXHAUSTED, "all collections' settings would take %zu bytes; the limit is %d",
                         packed.len, AKIN_MAX_CATALOG_BYTES);
    struct akin_catalog *catalog = akin_zalloc(1, sizeof *catalog);
    atomic_init(&catalog->refs, 1);
    catalog->packed = (struct akin_bytes){akin_arena_copy(&catalog->arena, packed.data, packed.len), packed.len};
    enum akin_code code =
        akin_pb_unpack(&catalog->arena, &akin__v1__catalog__descriptor, catalog->packed, &catalog->doc, err);
    if (code == AKIN_OK)
        code = resolve(catalog, err);
    if (code == AKIN_OK)
        *out = catalog;
    else
        akin_catalog_unref(catalog);
    return code;
}

struct akin_catalog *akin_catalog_ref(struct akin_catalog *catalog) {
    atomic_fetch_add(&catalog->refs, 1);
    return catalog;
}

void akin_catalog_unref(struct akin_catalog *catalog) {
    if (!catalog || atomic_fetch_sub(&catalog->refs, 1) > 1)
        return;
    akin_arena_free(&catalog->arena);
    free(catalog);
}

const struct akin_collection *akin_catalog_by_name(const struct akin_catalog *catalog, const char *name) {
    for (size_t i = 0; i < catalog->count; i++)
        if (strcmp(catalog->collections[i].name, name) == 0)
            return &catalog->collections[i];
    return NULL;
}

const struct akin_collection *akin_catalog_by_uid(const struct akin_catalog *catalog, uint64_t uid) {
    for (size_t i = 0; i < catalog->count; i++)
        if (catalog->collections[i].uid == uid)
            return &catalog->collections[i];
    return NULL;
}

uint32_t akin_catalog_owner(const struct akin_catalog *catalog, struct akin_bytes id) {
    return catalog->doc->slot_owners[akin_slot_of(id)];
}

bool akin_catalog_dropped(const struct akin_catalog *catalog, uint64_t uid) {
    return uid <= catalog->doc->last_uid && !akin_catalog_by_uid(catalog, uid);
}

bool akin_catalog_retired(const struct akin_catalog *catalog, uint64_t uid, uint64_t generation) {
    const struct akin_collection *collection = akin_catalog_by_uid(catalog, uid);
    if (!collection)
        return akin_catalog_dropped(catalog, uid);
    const Akin__V1__CatalogCollection *state = collection->state;
    bool in_use = generation == state->generation || (state->building && generation == state->building);
    return generation <= state->last_generation && !in_use;
}
