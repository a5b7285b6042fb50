#include "lib/catalog/catalog.h"

#include <string.h>

#include "lib/pb/message.h"
#include "tests/unit/unit.h"

/* Uid 2 is live, at generation 3 and building 5; uid 1 was dropped. */
static Akin__V1__Catalog *example(struct akin_arena *arena) {
    Akin__V1__Catalog *doc = AKIN_PB(arena, catalog);
    doc->format = AKIN_CATALOG_FORMAT;
    doc->groups = 1;
    doc->n_slot_owners = AKIN_SLOTS;
    doc->slot_owners = AKIN_NEW(arena, uint32_t, AKIN_SLOTS);
    doc->n_collections = 1;
    doc->collections = AKIN_PB_LIST(arena, catalog_collection, 1);
    Akin__V1__CatalogCollection *entry = doc->collections[0];
    entry->uid = doc->last_uid = 2;
    entry->generation = 3;
    entry->building = entry->last_generation = 5;
    entry->settings = AKIN_PB(arena, collection);
    entry->settings->name = "papers";
    entry->settings->n_fields = 1;
    entry->settings->fields = AKIN_PB_LIST(arena, field, 1);
    entry->settings->fields[0]->name = "title";
    entry->settings->fields[0]->type = "english";
    return doc;
}

static void only_what_it_knows_to_be_over_is_retired(void **state) {
    (void)state;
    struct akin_arena arena = {0};
    struct akin_catalog *catalog;
    struct akin_err err;
    assert_int_equal(akin_catalog_parse(akin_pb_pack(&arena, example(&arena)), &catalog, &err), AKIN_OK);
    const bool retired[] = {true, true, true, false, true, false, false};
    for (uint64_t generation = 0; generation < sizeof retired; generation++) {
        assert_int_equal(akin_catalog_retired(catalog, 2, generation), retired[generation]);
        assert_true(akin_catalog_retired(catalog, 1, generation));
        assert_false(akin_catalog_retired(catalog, 3, generation));
    }
    akin_catalog_unref(catalog);
    akin_arena_free(&arena);
}

static void assert_refused(const Akin__V1__Catalog *doc, struct akin_arena *arena, enum akin_code code,
                           const char *cause) {
    struct akin_catalog *catalog;
    struct akin_err err;
    assert_int_equal(akin_catalog_parse(akin_pb_pack(arena, doc), &catalog, &err), code);
    assert_non_null(strstr(err.message, cause));
}

static void newer_or_damaged_catalogs_are_refused_by_name(void **state) {
    (void)state;
    struct akin_arena arena = {0};
    Akin__V1__Catalog *doc = example(&arena);
    doc->format = 99;
    assert_refused(doc, &arena, AKIN_PRECONDITION, "format 99");
    doc = example(&arena);
    doc->collections[0]->analyzer_version = 99;
    assert_refused(doc, &arena, AKIN_PRECONDITION, "\"papers\" has analyzer version 99");
    doc = example(&arena);
    doc->slot_owners[AKIN_SLOTS - 1] = 1;
    assert_refused(doc, &arena, AKIN_DATA_LOSS, "slot map");
    akin_arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_what_it_knows_to_be_over_is_retired),
        cmocka_unit_test(newer_or_damaged_catalogs_are_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
