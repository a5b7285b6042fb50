#include "cli/format.h"
#include "lib/base/clock.h"
#include "tests/unit/unit.h"

static void assert_safe(const char *text, const char *expected) {
    struct akin_buf out = {0};
    akin_format_safe(&out, akin_bytes_of(text));
    assert_string_equal(akin_buf_string(&out), expected);
    akin_buf_free(&out);
}

static void safe_text_cannot_steer_a_terminal(void **state) {
    assert_safe("", "");
    assert_safe("Peñaloza 向量", "Peñaloza 向量");
    assert_safe("a\tb\r\nc\n", "a b  c ");
    assert_safe("\x1b[2J\a", "\\u001b[2J\\u0007");
    assert_safe("\xc2\x9b|\x9b", "\\u009b|\xef\xbf\xbd");
}

static void assert_fit(const char *text, size_t width, const char *expected) {
    struct akin_buf out = {0};
    assert_int_equal(akin_format_fit(&out, text, width), akin_text_width(expected));
    assert_string_equal(akin_buf_string(&out), expected);
    akin_buf_free(&out);
}

static void text_is_cut_by_columns_not_bytes(void **state) {
    assert_int_equal(akin_text_width("向量a"), 5);
    assert_int_equal(akin_text_width("n\xcc\x83"), 1);
    assert_fit("graph", 5, "graph");
    assert_fit("graphs", 5, "grap…");
    assert_fit("向量相似", 6, "向量…");
    assert_fit("an\xcc\x83os", 3, "an\xcc\x83…");
    assert_fit("graph", 1, "…");
    assert_fit("graph", 0, "");
}

static void figures_are_readable(void **state) {
    assert_string_equal(akin_format_count(0).text, "0");
    assert_string_equal(akin_format_count(999).text, "999");
    assert_string_equal(akin_format_count(100000).text, "100,000");
    assert_string_equal(akin_format_count(UINT64_MAX).text, "18,446,744,073,709,551,615");
    assert_string_equal(akin_format_size(999).text, "999 B");
    assert_string_equal(akin_format_size(999999).text, "1.0 MB");
    assert_string_equal(akin_format_size(UINT64_MAX).text, "18.4 EB");
    assert_string_equal(akin_format_duration(420000).text, "0.42 ms");
    assert_string_equal(akin_format_duration(3100 * AKIN_MS).text, "3.1 s");
    assert_string_equal(akin_format_duration(125 * AKIN_SECOND).text, "2 min 5 s");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(safe_text_cannot_steer_a_terminal),
        cmocka_unit_test(text_is_cut_by_columns_not_bytes),
        cmocka_unit_test(figures_are_readable),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
