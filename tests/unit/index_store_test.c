/* What a segment gives back: its docs, and itself after saving and loading. */
#include <string.h>

#include "lib/base/mem.h"
#include "lib/index/layout.h"
#include "tests/unit/index_world.h"
#include "tests/unit/unit.h"

static enum akin_code to_buf(void *buf, const void *bytes, size_t len, struct akin_err *err) {
    (void)err;
    akin_buf_add(buf, bytes, len);
    return AKIN_OK;
}

static enum akin_code from_reader(void *reader, void *bytes, size_t len, struct akin_err *err) {
    const char *source = akin_read_bytes(reader, len);
    if (!source)
        return akin_fail(err, AKIN_DATA_LOSS, "cut short");
    memcpy(bytes, source, len);
    return AKIN_OK;
}

static struct akin_buf saved(const struct akin_segment *segment) {
    struct akin_buf buf = {0};
    assert_int_equal(akin_segment_save(segment, to_buf, &buf, &(struct akin_err){0}), AKIN_OK);
    return buf;
}

static enum akin_code load(struct akin_bytes bytes, struct akin_model *model, struct akin_segment **segment) {
    return akin_segment_load(from_reader, &(struct akin_reader){.rest = bytes}, model, segment, &(struct akin_err){0});
}

static void check_doc(const struct akin_segment *segment, const struct akin_doc *expected) {
    int64_t number = akin_segment_find(segment, expected->id);
    assert_in_range(number, 0, akin_segment_count(segment) - 1);
    struct akin_arena arena = {0};
    struct akin_doc doc;
    akin_segment_doc(segment, (uint32_t)number, &arena, &doc);
    assert_int_equal(akin_bytes_compare(doc.id, expected->id), 0);
    assert_memory_equal(doc.clusters, expected->clusters, sizeof doc.clusters);
    assert_int_equal(doc.term_count, expected->term_count);
    for (uint32_t i = 0; i < doc.term_count; i++) {
        uint32_t at = 0;
        while (at < doc.term_count && doc.keys[at] != expected->keys[i])
            at++;
        assert_true(at < doc.term_count && doc.counts[at] == expected->counts[i]);
    }
    assert_int_equal(doc.attribute_count, expected->attribute_count);
    for (uint32_t i = 0; i < doc.attribute_count; i++) {
        assert_int_equal(doc.attributes[i].field, expected->attributes[i].field);
        assert_int_equal(akin_bytes_compare(doc.attributes[i].value, expected->attributes[i].value), 0);
    }
    akin_arena_free(&arena);
}

static void a_loaded_segment_is_the_saved_one(void **state) {
    (void)state;
    struct world *world = world_new((struct world_opts){.docs = 9000, .fields = 3, .terms = 70, .clusters = 12});
    world_split(world, 1, 0, true);
    struct akin_segment *built = world->parts[0].segment, *loaded;
    struct akin_buf first = saved(built);
    assert_int_equal(load(akin_buf_bytes(&first), world->model, &loaded), AKIN_OK);
    struct akin_buf second = saved(loaded);
    assert_int_equal(akin_bytes_compare(akin_buf_bytes(&first), akin_buf_bytes(&second)), 0);
    assert_int_equal(loaded->calibration.docs, world->opts.docs);
    for (uint32_t i = 0; i < world->opts.docs; i++)
        check_doc(loaded, &world->docs[i]);
    assert_int_equal(akin_segment_find(loaded, akin_bytes_of("doc-of-the-world-")), AKIN_NO_DOC);
    assert_int_equal(akin_segment_find(loaded, akin_bytes_of("z")), AKIN_NO_DOC);

    for (int i = 0; i < 20; i++) {
        struct akin_query query = {world_query(world, 1, 0), 10, AKIN_PLAN_AUTO, 0.9, .filter = world_filter(world)};
        world->parts[0].segment = loaded;
        struct akin_result after = world_search(world, &query);
        world->parts[0].segment = built;
        struct akin_result before = world_search(world, &query);
        world_check_same(&before, &after);
    }

    /* A calibration of another version is made anew. */
    akin_segment_unref(loaded);
    second.data[second.len - sizeof built->calibration - sizeof(uint32_t)]++;
    second.data[second.len - 1]++;
    assert_int_equal(load(akin_buf_bytes(&second), world->model, &loaded), AKIN_OK);
    assert_memory_equal(&loaded->calibration, &built->calibration, sizeof built->calibration);

    akin_buf_free(&first);
    akin_buf_free(&second);
    akin_segment_unref(loaded);
    world_free(world);
}

/* One doc, "a", with the tag "x" in field 2, no clusters, and two terms that occur once and 9 times. */
static const char VERSION_1[] = "\1\0\0\0\1\0\0\0\2\0\0\0"
                                "\x10\0\0\0\7\0\0\0\0\0\0\0\5\0\0\0\0\0\0\4"
                                "\x13\0\0\0\5\1a\2\1x\xff\xff\3\xff\xff\3\xff\xff\3\2\0\7\5"
                                "\0\0\0\0";

static void version_1_loads_and_a_later_one_is_refused(void **state) {
    (void)state;
    struct akin_model *model = akin_model_new(0, &(struct akin_df){0});
    struct akin_segment *segment;
    assert_int_equal(load((struct akin_bytes){VERSION_1, sizeof VERSION_1 - 1}, model, &segment), AKIN_OK);
    check_doc(segment, &(struct akin_doc){.id = {"a", 1},
                                          .term_count = 2,
                                          .keys = (uint64_t[]){7, akin_term_key(1, 5 << 6)},
                                          .counts = (uint32_t[]){1, 9},
                                          .attribute_count = 1,
                                          .attributes = &(struct akin_attribute){2, {"x", 1}},
                                          .clusters = {AKIN_NO_CLUSTER, AKIN_NO_CLUSTER, AKIN_NO_CLUSTER}});
    akin_segment_unref(segment);
    assert_int_equal(load((struct akin_bytes){"\xff\0\0\0", 4}, model, &segment), AKIN_PRECONDITION);
    akin_model_unref(model);
}

static void damaged_bytes_never_crash(void **state) {
    (void)state;
    struct world *world = world_new((struct world_opts){.docs = 12, .fields = 2, .terms = 8, .clusters = 2});
    world_split(world, 1, 0, false);
    struct akin_buf bytes = saved(world->parts[0].segment);
    size_t refused = 0;
    for (size_t at = 0; at < bytes.len; at++) {
        struct akin_segment *segment = NULL;
        assert_int_equal(load((struct akin_bytes){bytes.data, at}, world->model, &segment), AKIN_DATA_LOSS);
        char before = bytes.data[at];
        bytes.data[at] = (char)(before ^ (1 << world_below(world, 8)));
        refused += load(akin_buf_bytes(&bytes), world->model, &segment) != AKIN_OK;
        akin_segment_unref(segment);
        bytes.data[at] = before;
    }
    assert_true(refused > 0);
    akin_buf_free(&bytes);
    world_free(world);
}

static void an_empty_segment_works_and_a_build_stops(void **state) {
    (void)state;
    struct world *world = world_new((struct world_opts){.docs = 1, .fields = 1, .terms = 9});
    struct akin_segment_opts opts = {.calibrate = true};
    struct akin_segment *empty = akin_segment_build(akin_rows_new(), world->model, &opts);
    struct akin_buf bytes = saved(empty);
    assert_int_equal(load(akin_buf_bytes(&bytes), world->model, &world->parts[world->part_count++].segment), AKIN_OK);
    assert_int_equal(akin_segment_find(world->parts[0].segment, akin_bytes_of("a")), AKIN_NO_DOC);
    assert_int_equal(world_search(world, &(struct akin_query){.vector = world->vectors[0], .k = 1}).count, 0);

    _Atomic bool stop = true;
    opts.stop = &stop;
    assert_null(akin_segment_build(akin_rows_new(), world->model, &opts));
    akin_buf_free(&bytes);
    akin_segment_unref(empty);
    world_free(world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_loaded_segment_is_the_saved_one),
        cmocka_unit_test(version_1_loads_and_a_later_one_is_refused),
        cmocka_unit_test(damaged_bytes_never_crash),
        cmocka_unit_test(an_empty_segment_works_and_a_build_stops),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
