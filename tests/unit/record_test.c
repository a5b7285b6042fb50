#include "tests/unit/unit.h"

#include <math.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/pb/json.h"
#include "lib/record/record.h"

static struct akin_arena arena;
static struct akin_schema schema;
static struct akin_err err;

static void *parse(const ProtobufCMessageDescriptor *descriptor, const char *json) {
    void *message = NULL;
    if (akin_pb_from_json(&arena, descriptor, akin_bytes_of(json), &message, &err) != AKIN_OK)
        fail_msg("%s", err.message);
    return message;
}

static enum akin_code init(struct akin_schema *out, const char *fields) {
    Akin__V1__Collection *collection =
        parse(&akin__v1__collection__descriptor, akin_arena_printf(&arena, "{\"fields\":[%s]}", fields));
    return akin_schema_init(out, collection->fields, collection->n_fields, &err);
}

static Akin__V1__Record *record_of(const char *fields) {
    return parse(&akin__v1__record__descriptor, akin_arena_printf(&arena, "{\"id\":\"a\",\"fields\":{%s}}", fields));
}

static void assert_refused(enum akin_code code, const char *part) {
    assert_int_equal(code, AKIN_INVALID);
    if (!strstr(err.message, part))
        fail_msg("\"%s\" lacks \"%s\"", err.message, part);
}

#define FIELD(name, type) "{\"name\":\"" name "\",\"type\":\"" type "\"}"

static int set_up(void **state) {
    return (int)init(&schema, FIELD("title", "english") "," FIELD("tags", "tag") "," FIELD("body", "simple") "," FIELD(
                                  "year", "number") "," FIELD("extra", "stored"));
}

static int tear_down(void **state) {
    akin_arena_free(&arena);
    return 0;
}

static void bad_schemas_are_refused(void **state) {
    static const char *const cases[][2] = {
        {"", "0 fields"},
        {FIELD("", "tag"), "0 bytes"},
        {FIELD("id", "tag"), "reserved"},
        {FIELD("_topic", "tag"), "reserved"},
        {FIELD("a=b", "tag"), "\"=\""},
        {FIELD("a\\u0085", "tag"), "control"},
        {FIELD("a", "klingon"), "simple, names, english"},
        {FIELD("a", "tag") "," FIELD("a", "tag"), "twice"},
    };
    struct akin_schema other;
    for (size_t i = 0; i < AKIN_COUNT(cases); i++)
        assert_refused(init(&other, cases[i][0]), cases[i][1]);
    assert_int_equal(init(&other, FIELD("Année de parution", "number") "," FIELD("topic", "tag")), AKIN_OK);
}

static void bad_values_are_refused(void **state) {
    static const char *const cases[][2] = {
        {"\"titel\":\"x\"", "the fields are title, tags, body, year, extra"},
        {"\"title\":3", "\"title\" takes text"},
        {"\"tags\":[1]", "\"tags\" takes text"},
        {"\"year\":\"soon\"", "\"year\" takes numbers"},
        {"\"title\":{\"json\":\"{}\"}", "JSON"},
        {"\"extra\":{\"json\":\"{]\"}", "malformed JSON"},
    };
    for (size_t i = 0; i < AKIN_COUNT(cases); i++)
        assert_refused(akin_record_check(&schema, record_of(cases[i][0]), &err), cases[i][1]);

    Akin__V1__Record *record = record_of("\"year\":1,\"extra\":2");
    akin_record_value(record, "year")->number = NAN;
    assert_refused(akin_record_check(&schema, record, &err), "finite");
    record = record_of("\"year\":1,\"extra\":2");
    record->fields[1] = record->fields[0];
    assert_refused(akin_record_check(&schema, record, &err), "twice");
}

static void empty_values_are_absent(void **state) {
    Akin__V1__Record *record = record_of("\"year\":[],\"title\":{},\"extra\":{\"json\":\"true\"}");
    assert_int_equal(akin_record_check(&schema, record, &err), AKIN_OK);
    assert_null(akin_record_value(record, "title"));
    struct akin_doc doc;
    akin_record_analyze(&schema, record, &arena, &doc);
    assert_int_equal(doc.term_count + doc.attribute_count, 0);
}

static uint32_t count_of(const struct akin_doc *doc, unsigned field, const char *term) {
    for (uint32_t i = 0; i < doc->term_count; i++)
        if (doc->keys[i] == akin_term_key(field, akin_hash(term, strlen(term), 0)))
            return doc->counts[i];
    return 0;
}

static void terms_are_counted_by_field(void **state) {
    struct akin_doc doc;
    akin_record_analyze(&schema,
                        record_of("\"year\":[1,2],\"body\":\"cut\",\"extra\":\"cut\",\"tags\":\"X y\","
                                  "\"title\":[\"the cuts\",\"Cut graph\"]"),
                        &arena, &doc);
    assert_int_equal(doc.term_count, 3);
    assert_int_equal(count_of(&doc, 0, "cut"), 2);
    assert_int_equal(count_of(&doc, 2, "cut"), 1);
    assert_int_equal(akin_key_field(doc.keys[2]), 2);
    assert_int_equal(doc.attribute_count, 3);
    assert_int_equal(akin_bytes_compare(doc.attributes[0].value, akin_bytes_of("X y")), 0);
    assert_int_equal(doc.attributes[1].field, 3);
    assert_true(akin_bytes_compare(doc.attributes[1].value, doc.attributes[2].value) < 0);
    assert_int_equal(doc.clusters[2], AKIN_NO_CLUSTER);
}

static void counts_survive_growth(void **state) {
    struct akin_buf body = {0};
    for (int i = 0; i < 15000; i++)
        akin_buf_printf(&body, "w%d ", i % 5000);
    struct akin_doc doc;
    akin_record_analyze(&schema, record_of(akin_arena_printf(&arena, "\"body\":\"%s\"", body.data)), &arena, &doc);
    akin_buf_free(&body);
    assert_int_equal(doc.term_count, 5000);
    for (uint32_t i = 0; i < doc.term_count; i++)
        assert_int_equal(doc.counts[i], 3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_schemas_are_refused), cmocka_unit_test(bad_values_are_refused),
        cmocka_unit_test(empty_values_are_absent), cmocka_unit_test(terms_are_counted_by_field),
        cmocka_unit_test(counts_survive_growth),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
