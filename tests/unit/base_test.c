#include <stdatomic.h>
#include <string.h>

#include "lib/base/arena.h"
#include "lib/base/buf.h"
#include "lib/base/parallel.h"
#include "lib/base/utf8.h"
#include "tests/unit/unit.h"

static void a_cut_message_stays_text(void **state) {
    (void)state;
    struct akin_buf cause = {0};
    struct akin_err err;
    for (size_t i = 0; i < sizeof err.message; i++)
        akin_buf_text(&cause, "é");
    akin_fail(&err, AKIN_INVALID, "\xff%s", cause.data);
    assert_int_equal(akin_err_wrap(&err, "line %d", 12), AKIN_INVALID);
    assert_memory_equal(err.message, "line 12: ?é", strlen("line 12: ?é"));
    assert_true(akin_utf8_valid(err.message, strlen(err.message)));
    akin_buf_free(&cause);
}

static void text_ends_at_nul_and_at_bad_sequences(void **state) {
    (void)state;
    assert_int_equal(akin_utf8_prefix("0123456789\0abcdefgh", 19), 10);
    assert_int_equal(akin_utf8_prefix("né \xc0\x80", 6), 4);
    assert_int_equal(akin_utf8_prefix("\xed\xa0\x80", 3), 0);
    assert_int_equal(akin_utf8_prefix("相似", 5), 3);
}

static void a_reader_gives_back_what_was_written_and_fails_when_cut(void **state) {
    (void)state;
    struct akin_buf buf = {0};
    akin_buf_varint(&buf, UINT64_MAX);
    akin_buf_u32(&buf, 7);
    akin_buf_sized(&buf, akin_bytes_of("abc"));
    for (size_t len = 0; len <= buf.len; len++) {
        struct akin_reader reader = {.rest = {buf.data, len}};
        bool same = akin_read_varint(&reader) == UINT64_MAX;
        same &= akin_read_u32(&reader) == 7;
        same &= akin_bytes_compare(akin_read_sized(&reader), akin_bytes_of("abc")) == 0;
        assert_int_equal(same, len == buf.len);
        assert_int_equal(reader.failed, len < buf.len);
    }
    akin_buf_free(&buf);
}

static void arena_memory_survives_growth_and_adoption(void **state) {
    (void)state;
    struct akin_arena first = {0}, second = {0};
    char *blocks[22];
    for (size_t i = 0; i < 22; i++)
        blocks[i] = memset(akin_arena_alloc(i % 2 ? &first : &second, (size_t)1 << i, 1), (int)i, (size_t)1 << i);
    akin_arena_adopt(&first, &second);
    akin_arena_free(&second);
    for (size_t i = 0; i < 22; i++)
        assert_true((size_t)blocks[i][0] == i && (size_t)blocks[i][((size_t)1 << i) - 1] == i);
    akin_arena_free(&first);
}

enum { SIDE = 100 };

static void visit_cells(void *row, size_t begin, size_t end, unsigned worker) {
    for (size_t i = begin; i < end; i++)
        ((atomic_int *)row)[i] += worker < akin_cores();
}

static void visit_rows(void *cells, size_t begin, size_t end, unsigned worker) {
    (void)worker;
    for (size_t row = begin; row < end; row++)
        akin_parallel(SIDE, 7, visit_cells, (atomic_int *)cells + row * SIDE);
}

static void nested_loops_cover_each_item_once(void **state) {
    (void)state;
    static atomic_int cells[SIDE * SIDE];
    akin_parallel(SIDE, 3, visit_rows, cells);
    for (int i = 0; i < SIDE * SIDE; i++)
        assert_int_equal(cells[i], 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cut_message_stays_text),
        cmocka_unit_test(text_ends_at_nul_and_at_bad_sequences),
        cmocka_unit_test(a_reader_gives_back_what_was_written_and_fails_when_cut),
        cmocka_unit_test(arena_memory_survives_growth_and_adoption),
        cmocka_unit_test(nested_loops_cover_each_item_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
