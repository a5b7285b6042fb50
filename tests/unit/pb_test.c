#include <math.h>
#include <string.h>

#include "akin/v1/akin.pb-c.h"
#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/pb/json.h"
#include "tests/unit/unit.h"

#define WIRE(literal) ((struct akin_bytes){literal, sizeof(literal) - 1})

static struct akin_arena arena;
static struct akin_err err;

static const ProtobufCMessageDescriptor *const search = &akin__v1__search_request__descriptor;
static const ProtobufCMessageDescriptor *const upsert = &akin__v1__upsert_request__descriptor;

static void assert_refused(enum akin_code code, const char *words) {
    assert_int_equal(code, AKIN_INVALID);
    if (!strstr(err.message, words))
        fail_msg("\"%s\" lacks \"%s\"", err.message, words);
}

static enum akin_code unpack(const ProtobufCMessageDescriptor *type, struct akin_bytes wire) {
    void *message;
    return akin_pb_unpack(&arena, type, wire, &message, &err);
}

static enum akin_code parse(const ProtobufCMessageDescriptor *type, const char *json) {
    void *message;
    return akin_pb_from_json(&arena, type, akin_bytes_of(json), &message, &err);
}

static const char *json_of(const void *message) {
    struct akin_buf out = {0};
    akin_pb_to_json(message, &out);
    const char *text = akin_arena_strdup(&arena, out.data);
    akin_buf_free(&out);
    return text;
}

/* From JSON, over the wire and back. */
static const char *round_trip(const ProtobufCMessageDescriptor *type, const char *json) {
    void *parsed, *unpacked;
    if (akin_pb_from_json(&arena, type, akin_bytes_of(json), &parsed, &err) != AKIN_OK)
        fail_msg("%s", err.message);
    assert_int_equal(akin_pb_unpack(&arena, type, akin_pb_pack(&arena, parsed), &unpacked, &err), AKIN_OK);
    return json_of(akin_pb_clone(&arena, unpacked));
}

static void bad_text_is_refused_by_its_path(void **state) {
    assert_refused(unpack(search, WIRE("\x12\x03x\0y")), "text holds NUL at byte 1");
    assert_refused(unpack(search, WIRE("\x22\x01x\x22\x02y\xff")), "like[1] is not UTF-8 at byte 1");
    assert_refused(unpack(search, WIRE("\x12\x03\xed\xa0\x80")), "text is not UTF-8");
    assert_refused(unpack(upsert, WIRE("\x12\x00\x12\x07\x12\x05\x12\x03\x0a\x01\xc0")),
                   "records[1].fields[0].value.text is not UTF-8");
}

static void malformed_wire_is_refused(void **state) {
    assert_int_equal(unpack(search, (struct akin_bytes){0}), AKIN_OK);
    assert_int_equal(unpack(search, WIRE("\xfa\x07\x02\xff\x00")), AKIN_OK); /* an unknown field may be anything */
    assert_refused(unpack(search, WIRE("\x12\x05xy")), "not a well-formed akin.v1.SearchRequest");
    assert_refused(unpack(search, WIRE("\x12\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01")), "well-formed");
    assert_refused(unpack(search, WIRE("\x00\x00")), "well-formed");
    assert_refused(unpack(search, WIRE("\x10\x01")), "well-formed"); /* a number where text belongs */
    assert_refused(unpack(search, WIRE("\x13\x14")), "well-formed"); /* a group */
}

static void a_flood_of_empty_messages_is_refused(void **state) {
    struct akin_buf wire = {0};
    while (wire.len < 4 << 20)
        akin_buf_add(&wire, "\x12\x00", 2);
    size_t before = arena.used;
    assert_refused(unpack(upsert, akin_buf_bytes(&wire)), "too many parts");
    assert_in_range(arena.used - before, 0, 128 << 20);
    akin_buf_free(&wire);
}

/* The largest batch of the smallest values must stay within the cap. */
static void a_full_batch_of_tiny_fields_unpacks(void **state) {
    Akin__V1__Record *record = AKIN_PB(&arena, record);
    record->id = "a";
    record->n_fields = 64;
    record->fields = AKIN_PB_LIST(&arena, record__fields_entry, 64);
    for (size_t i = 0; i < 64; i++) {
        record->fields[i]->key = akin_arena_printf(&arena, "f%zu", i);
        record->fields[i]->value = AKIN_PB(&arena, value);
        record->fields[i]->value->kind_case = AKIN__V1__VALUE__KIND_TEXT;
        record->fields[i]->value->text = "y";
    }
    Akin__V1__UpsertRequest *request = AKIN_PB(&arena, upsert_request);
    request->records = AKIN_NEW(&arena, Akin__V1__Record *, 10000);
    while (request->n_records < 10000)
        request->records[request->n_records++] = record;
    assert_int_equal(unpack(upsert, akin_pb_pack(&arena, request)), AKIN_OK);
}

static void depth_is_capped(void **state) {
    static ProtobufCFieldDescriptor child = {"child", 1, PROTOBUF_C_LABEL_NONE, PROTOBUF_C_TYPE_MESSAGE};
    static const ProtobufCMessageDescriptor tree = {.name = "Tree", .n_fields = 1, .fields = &child};
    child.descriptor = &tree;
    char wire[120];
    for (size_t i = 0; i < sizeof wire; i += 2) {
        wire[i] = '\x0a';
        wire[i + 1] = (char)(sizeof wire - i - 2);
    }
    assert_refused(unpack(&tree, (struct akin_bytes){wire, sizeof wire}), "nested more than 32 deep");
}

static void a_map_entry_without_a_value_has_an_empty_one(void **state) {
    Akin__V1__UpsertRequest *request;
    assert_int_equal(akin_pb_unpack(&arena, upsert, WIRE("\x12\x05\x12\x03\x0a\x01t"), &request, &err), AKIN_OK);
    assert_non_null(request->records[0]->fields[0]->value);
}

static void json_follows_the_mapping(void **state) {
    assert_string_equal(round_trip(search, "{\"min_score\":\"0.1\",\"maxPerTopic\":2e0,\"mode\":\"exact\",\"k\":\"7\","
                                           "\"weights\":{\"a\":\"NaN\",\"b\":0},\"like\":[\"\\u00e9\"],\"text\":null}"),
                        "{\"like\":[\"\xc3\xa9\"],\"weights\":{\"a\":\"NaN\",\"b\":0},\"k\":7,\"mode\":\"MODE_EXACT\","
                        "\"minScore\":0.1,\"maxPerTopic\":2}");
    const ProtobufCMessageDescriptor *rebuild = &akin__v1__rebuild_request__descriptor;
    const char *presence = "{\"clusters\":0,\"seed\":\"18446744073709551615\"}";
    assert_string_equal(round_trip(rebuild, presence), presence);
    assert_string_equal(round_trip(&akin__v1__search_response__descriptor, "{}"),
                        "{\"hits\":[],\"exact\":false,\"generation\":\"0\",\"recordsScored\":\"0\",\"tookMs\":0}");
    assert_string_equal(round_trip(&akin__v1__hit__descriptor, "{\"score\":0.42}"), "{\"score\":0.42}");
}

static void bare_values_take_their_kind(void **state) {
    static const char *const cases[][2] = {
        {"\"x\"", "{\"text\":\"x\"}"},
        {"0", "{\"number\":0}"},
        {"[\"x\",\"y\"]", "{\"texts\":{\"values\":[\"x\",\"y\"]}}"},
        {"[1,2.5]", "{\"numbers\":{\"values\":[1,2.5]}}"},
        {"[]", "{\"texts\":{}}"},
        {"true", "{\"json\":\"true\"}"},
        {"[0.1,\"x\"]", "{\"json\":\"[0.1,\\\"x\\\"]\"}"},
        {"9007199254740993", "{\"json\":\"9007199254740993\"}"},
        {"null", "{}"},
        {"{\"text\":\"\"}", "{\"text\":\"\"}"},
    };
    for (size_t i = 0; i < AKIN_COUNT(cases); i++)
        assert_string_equal(round_trip(&akin__v1__value__descriptor, cases[i][0]), cases[i][1]);
}

static void json_errors_name_the_place(void **state) {
    assert_refused(parse(search, "{\"txt\":1}"), "unknown name \"txt\"; SearchRequest has collection, text, fields");
    assert_refused(parse(search, "{\"k\":-1}"), "k: expected a whole number from 0 to 4294967295, got -1");
    assert_refused(parse(search, "{\"k\":4294967296}"), "k: expected a whole number");
    assert_refused(parse(search, "{\"k\":1.5}"), "k: expected a whole number");
    assert_refused(parse(search, "{\"like\":\"a\"}"), "like: expected a list");
    assert_refused(parse(search, "{\"like\":[\"a\",1]}"), "like[1]: expected a string");
    assert_refused(parse(search, "{\"weights\":{\"t\":\"much\"}}"), "weights.t: expected a number");
    assert_refused(parse(search, "{\"mode\":\"fast\"}"), "MODE_AUTO, MODE_CLUSTERS, MODE_EXACT");
    assert_refused(parse(search, "{\"text\":\"a\\u0000\"}"), "NUL");
    assert_refused(parse(search, "{\"k\":1,\"k\":2}"), "duplicate");
    assert_refused(parse(search, "{\"k\":1}\n{"), "line 2");
    assert_refused(parse(search, "[]"), "expected an object");
    assert_refused(parse(upsert, "{\"records\":[{\"fields\":{\"t\":{\"text\":\"a\",\"number\":1}}}]}"),
                   "records[0].fields.t.number: only one");
}

static void json_size_is_capped(void **state) {
    struct akin_buf json = {0};
    for (int i = 0; i < 100; i++)
        akin_buf_char(&json, '[');
    assert_refused(parse(search, json.data), "more than 64 deep");
    akin_buf_clear(&json);
    akin_buf_char(&json, '[');
    for (int i = 0; i < 600000; i++)
        akin_buf_text(&json, "{},");
    assert_refused(parse(search, json.data), "more than 1000000 values");
    akin_buf_free(&json);
}

static void numbers_survive_json(void **state) {
    uint64_t seed = 1;
    for (int i = 0; i < 2000; i++) {
        Akin__V1__SearchResponse *sent = AKIN_PB(&arena, search_response), *back;
        sent->n_hits = 1;
        sent->hits = AKIN_PB_LIST(&arena, hit, 1);
        sent->generation = akin_random(&seed);
        memcpy(&sent->took_ms, &sent->generation, sizeof sent->took_ms);
        sent->hits[0]->score = (float)((double)sent->generation / 0x1p64);
        assert_int_equal(akin_pb_from_json(&arena, sent->base.descriptor, akin_bytes_of(json_of(sent)), &back, &err),
                         AKIN_OK);
        assert_true(back->generation == sent->generation && back->hits[0]->score == sent->hits[0]->score);
        assert_true(back->took_ms == sent->took_ms || (isnan(back->took_ms) && isnan(sent->took_ms)));
    }
}

static void fields_are_set_from_text(void **state) {
    void *request = AKIN_PB(&arena, search_request);
    static const char *const settings[][2] = {{"like", "a"}, {"like", "b"}, {"k", "3"}, {"allowPartial", "true"}};
    for (size_t i = 0; i < AKIN_COUNT(settings); i++)
        assert_int_equal(akin_pb_set(&arena, request, settings[i][0], akin_bytes_of(settings[i][1]), &err), AKIN_OK);
    assert_string_equal(json_of(request), "{\"like\":[\"a\",\"b\"],\"k\":3,\"allowPartial\":true}");
    assert_refused(akin_pb_set(&arena, request, "explain", WIRE("yes"), &err), "explain: expected true or false");
    assert_refused(akin_pb_set(&arena, request, "text", WIRE("a\0b"), &err), "without NUL");
}

static void strings_are_safe_to_print(void **state) {
    struct akin_buf out = {0};
    akin_json_string(&out, WIRE("a\"\\\n\x1b\x7f\xc2\x9b\xe2\x80\xae\xff\xc3\xa9"));
    assert_string_equal(out.data, "\"a\\\"\\\\\\n\\u001b\\u007f\\u009b\\u202e\xef\xbf\xbd\xc3\xa9\"");
    akin_buf_free(&out);
}

static int free_arena(void **state) {
    akin_arena_free(&arena);
    return 0;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_text_is_refused_by_its_path),
        cmocka_unit_test(malformed_wire_is_refused),
        cmocka_unit_test_teardown(a_flood_of_empty_messages_is_refused, free_arena),
        cmocka_unit_test_teardown(a_full_batch_of_tiny_fields_unpacks, free_arena),
        cmocka_unit_test(depth_is_capped),
        cmocka_unit_test(a_map_entry_without_a_value_has_an_empty_one),
        cmocka_unit_test(json_follows_the_mapping),
        cmocka_unit_test(bare_values_take_their_kind),
        cmocka_unit_test(json_errors_name_the_place),
        cmocka_unit_test(json_size_is_capped),
        cmocka_unit_test(numbers_survive_json),
        cmocka_unit_test(fields_are_set_from_text),
        cmocka_unit_test(strings_are_safe_to_print),
    };
    return cmocka_run_group_tests(tests, NULL, free_arena);
}
