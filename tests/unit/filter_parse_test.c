#include "tests/unit/unit.h"

#include <string.h>

#include "lib/base/mem.h"
#include "lib/filter/filter.h"
#include "lib/record/schema.h"
#include "lib/vector/doc.h"

static const struct akin_schema schema = {
    5,
    {{"a", AKIN_KIND_TAG},
     {"n", AKIN_KIND_NUMBER},
     {"title", AKIN_KIND_TEXT},
     {"odd name", AKIN_KIND_TAG},
     {"or", AKIN_KIND_TAG}},
};
static struct akin_arena arena;
static struct akin_err err;

static const struct akin_filter *parse_for(const struct akin_schema *fields, const char *text) {
    const struct akin_filter *filter = NULL;
    if (akin_filter_parse(text, fields, &arena, &filter, &err) != AKIN_OK)
        fail_msg("%s", err.message);
    return filter;
}

static const char *bound(struct akin_bytes value) {
    return value.data ? akin_arena_copy(&arena, value.data, value.len) : "*";
}

/* A range is shown as its subject and an interval. */
static void check(const char *text, const char *program) {
    static const char *const operators[] = {[AKIN_FILTER_NOT] = "!", [AKIN_FILTER_AND] = "&", [AKIN_FILTER_OR] = "|"};
    const struct akin_filter *filter = parse_for(&schema, text);
    const char *shown = "";
    for (const struct akin_filter_step *step = filter->steps; step < filter->steps + filter->count; step++) {
        if (step->op == AKIN_FILTER_RANGE)
            shown = akin_arena_printf(&arena, "%s %u%c%s,%s%c", shown, step->subject, step->low_open ? '(' : '[',
                                      bound(step->low), bound(step->high), step->high_open ? ')' : ']');
        else
            shown = akin_arena_printf(&arena, "%s %s", shown, operators[step->op]);
    }
    assert_string_equal(shown + 1, program);
}

static void check_refused(const char *text, const char *part) {
    const struct akin_filter *filter;
    assert_int_equal(akin_filter_parse(text, &schema, &arena, &filter, &err), AKIN_INVALID);
    if (!strstr(err.message, part))
        fail_msg("\"%s\" lacks \"%s\"", err.message, part);
}

static const char *repeat(const char *before, const char *middle, const char *after, size_t count) {
    struct akin_buf text = {0};
    for (size_t i = 0; i <= 2 * count; i++)
        akin_buf_text(&text, i == count ? middle : i < count ? before : after);
    const char *copy = akin_arena_strdup(&arena, text.data);
    akin_buf_free(&text);
    return copy;
}

static void comparisons_are_ranges(void **state) {
    check("a = x", "0[x,x]");
    check("a!=x", "0[x,x] !");
    check("a<x OR a<=x OR a>x OR a>=x", "0[*,x) 0[*,x] | 0(x,*] | 0[x,*] |");
    check("id in (arxiv:1.2/3, 'y')", "64[arxiv:1.2/3,arxiv:1.2/3] 64[y,y] |");
    check("a Not In (x)", "0[x,x] !");
    check("a IN ()", "64[*,)");
    assert_null(parse_for(&schema, " \n"));
}

static void not_binds_tightest_and_or_least(void **state) {
    check("a=x or NOT a=y and a=z", "0[x,x] 0[y,y] ! 0[z,z] & |");
    check("not (a=x OR a=y) AND (a=z)", "0[x,x] 0[y,y] | ! 0[z,z] &");
}

static void quotes_hold_anything(void **state) {
    check("a > \"it's \\\"x\\\" AND \\\\\"", "0(it's \"x\" AND \\,*]");
    check("a > 'it\\'s\\n\\u00e9\\ud83d\\ude00'", "0(it's\né😀,*]");
    check("a = ''", "0[,]");
    check("`odd name` > é AND `or` > 'or'", "3(é,*] 4(or,*] &");
}

static void numbers_are_encoded(void **state) {
    char key[8];
    akin_number_key(-1500, key);
    const char *spellings[] = {"n=-1500", "n = -1.5e3", "n = '-1500.0'", "topic = -1500"};
    for (size_t i = 0; i < AKIN_COUNT(spellings); i++)
        assert_int_equal(akin_bytes_compare(parse_for(&schema, spellings[i])->steps->low, (struct akin_bytes){key, 8}),
                         0);
}

static void a_field_named_topic_wins(void **state) {
    const struct akin_schema own = {1, {{"topic", AKIN_KIND_TAG}}};
    const struct akin_filter *cluster = parse_for(&schema, "topic = 1"), *field = parse_for(&own, "topic = 1");
    assert_int_equal(cluster->steps->subject, AKIN_FILTER_TOPIC);
    assert_int_equal(field->steps->subject, 0);
    assert_int_not_equal(akin_bytes_compare(cluster->source, field->source), 0);
    assert_int_equal(parse_for(&own, "_topic = 1")->steps->subject, AKIN_FILTER_TOPIC);
}

static void errors_give_the_column(void **state) {
    static const char *const cases[][2] = {
        {"n >=", "column 5: expected a number for \"n\", found the end"},
        {"n = soon", "column 5: expected a number"},
        {"n = nan", "column 5: expected a number"},
        {"n = 0x10", "column 5: expected a number"},
        {"n = 1e999", "column 5: expected a number"},
        {"n = ''", "column 5: expected a number"},
        {"a = 'é' x", "column 9: expected AND, OR or the end, found x"},
        {"a = x && a = y", "column 7: expected AND, OR or the end, found &"},
        {"a = AND a = y", "column 5: expected a value"},
        {"(a = x", "column 7: expected AND, OR or )"},
        {"a = x)", "column 6:"},
        {"a = x AND", "column 10: expected a field name"},
        {"a x", "column 3: expected one of ="},
        {"a NOT = x", "column 7: expected IN"},
        {"a IN [x]", "column 6: expected ("},
        {"a IN (x y)", "column 9: expected a comma"},
        {"a IN (x,)", "column 9: expected a value"},
        {"a = 'x\\'", "column 5: expected a closing '"},
        {"a = 'x\\", "column 5: expected a closing '"},
        {"a = 'x\\q'", "column 7:"},
        {"a = '\\u12'", "column 6:"},
        {"a = '\\u0000'", "column 6:"},
        {"a = '\\ud83d'", "column 6:"},
        {"a = x OR b = y", "column 10: field \"b\" is unknown; a filter may use a, n, odd name, or, id, topic"},
        {"title = x", "column 1: field \"title\" is no tag or number field"},
    };
    for (size_t i = 0; i < AKIN_COUNT(cases); i++)
        check_refused(cases[i][0], cases[i][1]);
}

static void limits_hold_exactly(void **state) {
    assert_int_equal(parse_for(&schema, repeat("a=x OR (", "a=y", ")", 32))->depth, 33);
    check_refused(repeat("(", "a=y", ")", 33), "column 33: parentheses and NOT nest 33 deep; the limit is 32");
    check_refused(repeat("NOT ", "a=y", "", 10000), "the limit is 32");
    assert_int_equal(parse_for(&schema, repeat("(a=x) OR ", "a=y", "", 7000))->depth, 2);
    assert_non_null(parse_for(&schema, repeat("", "a=", "x", AKIN_MAX_FILTER_BYTES - 2)));
    check_refused(repeat("", "a=", "x", AKIN_MAX_FILTER_BYTES - 1), "65537 bytes; the limit is 65536");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(comparisons_are_ranges),   cmocka_unit_test(not_binds_tightest_and_or_least),
        cmocka_unit_test(quotes_hold_anything),     cmocka_unit_test(numbers_are_encoded),
        cmocka_unit_test(a_field_named_topic_wins), cmocka_unit_test(errors_give_the_column),
        cmocka_unit_test(limits_hold_exactly),
    };
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    akin_arena_free(&arena);
    return failed;
}
