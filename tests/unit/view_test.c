/* Views against a plain array, with edits arriving while merges are under way. */
#include "shard/view.h"

#include <stdio.h>

#include "lib/base/hash.h"
#include "tests/unit/unit.h"

enum { IDS = 150, STEPS = 600 };

/* A doc's version is the count of its one term; 0 in `versions` means absent. */
struct world {
    uint64_t seed;
    struct akin_model *model;
    struct akin_view *view;
    char ids[IDS][8];
    uint32_t versions[IDS], clock;
};

static uint32_t below(struct world *world, size_t bound) {
    return (uint32_t)(akin_random(&world->seed) % bound);
}

static void set_view(struct world *world, struct akin_view *view) {
    akin_view_unref(world->view);
    world->view = view;
}

static void edit(struct world *world) {
    static const uint64_t key = 7;
    struct akin_edit items[IDS];
    struct akin_edits edits = {1 + below(world, 20), items};
    uint32_t first = below(world, IDS);
    for (uint32_t i = 0; i < edits.count; i++) {
        uint32_t id = (first + i) % IDS;
        world->versions[id] = below(world, 3) ? ++world->clock : 0;
        items[i] = (struct akin_edit){
            {.id = akin_bytes_of(world->ids[id]), .term_count = 1, .keys = &key, .counts = &world->versions[id]},
            world->versions[id] == 0};
    }
    akin_edits_place(&edits, world->model);
    set_view(world, akin_view_edit(world->view, &edits, world->model));
}

static void check(const struct world *world, const struct akin_view *view, const uint32_t *versions) {
    uint32_t alive = 0;
    for (size_t part = 0; part < view->count; part++)
        alive += akin_view_alive(view, part);
    for (size_t id = 0; id < IDS; id++) {
        size_t part;
        uint32_t number;
        bool found = akin_view_find(view, akin_bytes_of(world->ids[id]), &part, &number);
        assert_int_equal(found, versions[id] != 0);
        if (!found)
            continue;
        struct akin_arena arena = {0};
        struct akin_doc doc;
        akin_segment_doc(view->parts[part].segment, number, &arena, &doc);
        assert_int_equal(doc.counts[0], versions[id]);
        akin_arena_free(&arena);
        alive--;
    }
    assert_int_equal(alive, 0);
}

static void merges_keep_the_edits_that_overtook_them(void **state) {
    (void)state;
    const struct akin_segment_opts opts = {0};
    struct world world = {.seed = 1, .model = akin_model_new(0, &(struct akin_df){0})};
    for (int id = 0; id < IDS; id++)
        snprintf(world.ids[id], sizeof world.ids[id], "d%d", id);
    world.view = akin_view_new(akin_segment_build(akin_rows_new(), world.model, &opts));

    for (int step = 0; step < STEPS; step++) {
        edit(&world);
        const struct world then = world;
        struct akin_view *old = akin_view_ref(world.view);
        size_t first = below(&world, old->count);
        struct akin_segment *merged = akin_view_merge(old, first, world.model, &opts);
        for (uint32_t overtaking = below(&world, 4); overtaking; overtaking--)
            edit(&world);
        set_view(&world, akin_view_replace(world.view, old, first, merged));
        check(&world, world.view, world.versions);
        check(&world, old, then.versions);
        akin_view_unref(old);
    }
    set_view(&world, NULL);
    akin_model_unref(world.model);
}

static void decoding_keeps_the_last_edit_of_each_id(void **state) {
    (void)state;
    const uint64_t key = 7;
    const uint32_t count = 2;
    struct akin_edit items[] = {
        {{.id = {"a", 1}, .term_count = 1, .keys = &key, .counts = &count}, false},
        {{.id = {"b", 1}}, true},
        {{.id = {"a", 1}}, true},
        {{.id = {"b", 1}, .term_count = 1, .keys = &key, .counts = &count, .clusters = {4, 5, 6}}, false},
    };
    struct akin_buf encoded = {0};
    struct akin_arena arena = {0};
    struct akin_edits edits;
    struct akin_err err;
    uint64_t total;
    akin_edits_encode(&(struct akin_edits){4, items}, &encoded);
    assert_int_equal(akin_edits_decode(akin_buf_bytes(&encoded), &arena, &edits, &total, &err), AKIN_OK);
    assert_int_equal(total, 4);
    assert_int_equal(edits.count, 2);
    assert_true(edits.items[0].deleted);
    assert_false(edits.items[1].deleted);
    assert_int_equal(edits.items[1].doc.clusters[2], 6);

    encoded.len--;
    assert_int_equal(akin_edits_decode(akin_buf_bytes(&encoded), &arena, &edits, &total, &err), AKIN_DATA_LOSS);
    akin_arena_free(&arena);
    akin_buf_free(&encoded);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(merges_keep_the_edits_that_overtook_them),
        cmocka_unit_test(decoding_keeps_the_last_edit_of_each_id),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
