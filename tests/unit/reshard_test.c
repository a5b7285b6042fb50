/* The two pieces of a reshard that need no cluster: choosing slots, and comparing pages of records. */
#include "tests/unit/unit.h"

#include <string.h>

#include "coordinator/slot_plan.h"
#include "lib/base/hash.h"
#include "lib/base/limits.h"
#include "lib/base/mem.h"
#include "lib/catalog/mirror.h"
#include "lib/pb/message.h"
#include "lib/vector/doc.h"

/* Returns the slots moved. */
static uint32_t follow_plan(uint32_t *owners, uint32_t groups, uint32_t most, uint32_t steps) {
    uint32_t moved = 0;
    for (struct akin_move move; steps-- && akin_next_move(owners, groups, most, &move);) {
        assert_in_range(move.end_slot - move.slot, 1, most);
        assert_true(move.to < groups && move.to != move.from);
        for (uint32_t slot = move.slot; slot < move.end_slot; slot++, moved++) {
            assert_int_equal(owners[slot], move.from);
            owners[slot] = move.to;
        }
    }
    return moved;
}

static void plans_reach_equal_shares_by_the_fewest_moves(void **state) {
    (void)state;
    uint32_t owners[AKIN_SLOTS] = {0};
    uint64_t seed = 1;
    for (int round = 0; round < 60; round++) {
        uint32_t most = 1 + (uint32_t)(akin_random(&seed) % 64);
        follow_plan(owners, 1 + (uint32_t)(akin_random(&seed) % 9), most, 3); /* an interrupted reshard */
        uint32_t groups = round == 30 ? AKIN_SLOTS : 1 + (uint32_t)(akin_random(&seed) % 12);
        int32_t gained[AKIN_SLOTS] = {0};
        uint32_t held[AKIN_SLOTS] = {0}, needed = 0;
        for (uint32_t slot = 0; slot < AKIN_SLOTS; slot++)
            gained[owners[slot]]--;
        uint32_t moved = follow_plan(owners, groups, most, UINT32_MAX);
        for (uint32_t slot = 0; slot < AKIN_SLOTS; slot++) {
            assert_true(owners[slot] < groups);
            gained[owners[slot]]++;
            held[owners[slot]]++;
        }
        for (uint32_t group = 0; group < groups; group++) {
            assert_in_range(held[group], AKIN_SLOTS / groups, (AKIN_SLOTS + groups - 1) / groups);
            needed += (uint32_t)AKIN_MAX(gained[group], 0);
        }
        assert_int_equal(moved, needed);
    }
}

enum { IDS = 300 };

/* Ids in the order of a scan, and for each a value of one byte, or 0 where a store lacks it. */
static char *ids[IDS];
typedef uint8_t store[IDS];

static int by_slot_then_id(const void *left, const void *right) {
    const char *a = *(char *const *)left, *b = *(char *const *)right;
    uint32_t slot_a = akin_slot_of(akin_bytes_of(a)), slot_b = akin_slot_of(akin_bytes_of(b));
    return slot_a != slot_b ? AKIN_ORDER(slot_a, slot_b) : strcmp(a, b);
}

static Akin__V1__ShardServiceScanResponse *scan(struct akin_arena *arena, const store values,
                                                const Akin__V1__ShardServiceScanRequest *range, size_t most) {
    Akin__V1__ShardServiceScanResponse *page = AKIN_PB(arena, shard_service_scan_response);
    page->records = AKIN_PB_LIST(arena, mutation, most);
    for (size_t i = 0; i < IDS && !page->more; i++) {
        uint32_t slot = akin_slot_of(akin_bytes_of(ids[i]));
        if (!values[i] || slot < range->slot || (slot == range->slot && strcmp(ids[i], range->after_id) <= 0))
            continue;
        if ((page->more = page->n_records == most))
            break;
        page->records[page->n_records]->id = ids[i];
        page->records[page->n_records++]->record = (ProtobufCBinaryData){1, akin_arena_copy(arena, &values[i], 1)};
    }
    return page;
}

static void mirrors_write_each_difference_once(void **state) {
    (void)state;
    struct akin_arena arena = {0};
    for (size_t i = 0; i < IDS; i++)
        ids[i] = akin_arena_printf(&arena, "id%zu", i);
    qsort(ids, IDS, sizeof *ids, by_slot_then_id);
    uint64_t seed = 1;
    for (unsigned round = 0; round < 64; round++) {
        store source, target;
        size_t differences = 0, written = 0;
        for (size_t i = 0; i < IDS; i++) {
            source[i] = (uint8_t)(akin_random(&seed) % (1 + round % 4)); /* empty in every fourth round */
            target[i] = (uint8_t)(akin_random(&seed) % (1 + round / 4 % 4));
            differences += source[i] != target[i];
        }
        struct akin_mirror mirror = {.more = true, .rest = akin_mirror_range(0, AKIN_SLOTS)};
        while (mirror.more) {
            Akin__V1__ShardServiceScanRequest range = mirror.rest;
            const void *wanted = scan(&arena, source, &range, 1 + akin_random(&seed) % 40);
            mirror =
                akin_mirror_pages(&arena, &range, wanted, scan(&arena, target, &range, 1 + akin_random(&seed) % 40));
            for (size_t i = 0; i < mirror.count; i++, written++) {
                char **found = bsearch(&mirror.changes[i]->id, ids, IDS, sizeof *ids, by_slot_then_id);
                target[found - ids] = mirror.changes[i]->record.len ? mirror.changes[i]->record.data[0] : 0;
            }
        }
        assert_memory_equal(source, target, IDS);
        assert_int_equal(written, differences);
    }
    akin_arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(plans_reach_equal_shares_by_the_fewest_moves),
        cmocka_unit_test(mirrors_write_each_difference_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
