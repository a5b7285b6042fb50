/* One version of the catalog, checked and resolved. Immutable, and counted by references. */
#pragma once

#include <stdatomic.h>

#include "akin/v1/catalog.pb-c.h"
#include "lib/base/arena.h"
#include "lib/base/buf.h"
#include "lib/record/schema.h"

enum { AKIN_CATALOG_FORMAT = 1 };

struct akin_collection {
    const Akin__V1__CatalogCollection *state;
    uint64_t uid;
    const char *name;
    struct akin_schema schema;
};

struct akin_catalog {
    const Akin__V1__Catalog *doc;
    struct akin_bytes packed;
    size_t count;
    struct akin_collection *collections;
    struct akin_arena arena;
    atomic_uint refs;
};

/* Copies the bytes. Refuses a catalog or a collection from a newer Akin by name. */
enum akin_code akin_catalog_parse(struct akin_bytes packed, struct akin_catalog **out, struct akin_err *err);
struct akin_catalog *akin_catalog_ref(struct akin_catalog *catalog);
void akin_catalog_unref(struct akin_catalog *catalog); /* accepts NULL */

/* NULL if there is none. */
const struct akin_collection *akin_catalog_by_name(const struct akin_catalog *catalog, const char *name);
const struct akin_collection *akin_catalog_by_uid(const struct akin_catalog *catalog, uint64_t uid);

/* The group that holds a record. */
uint32_t akin_catalog_owner(const struct akin_catalog *catalog, struct akin_bytes id);

/* Whether the collection was dropped, or its generation retired or abandoned. Once true, it is true in every
 * later version, so any version can be trusted to say what may be deleted. */
bool akin_catalog_dropped(const struct akin_catalog *catalog, uint64_t uid);
bool akin_catalog_retired(const struct akin_catalog *catalog, uint64_t uid, uint64_t generation);
