#include <string.h>

#include "cli/args.h"
#include "cli/weights.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "tests/unit/unit.h"

static const struct akin_flag flags[] = {
    {"count", 'n', AKIN_FLAG_UINT, .fallback = "10", .min = 1, .max = 1000},
    {"seed", .type = AKIN_FLAG_UINT},
    {"share", .type = AKIN_FLAG_NUMBER, .max = 1},
    {"wait-time", .type = AKIN_FLAG_DURATION},
    {"mode", .type = AKIN_FLAG_TEXT, .choices = "auto|exact"},
    {"like", .type = AKIN_FLAG_TEXT, .repeat = true},
    {"show", .type = AKIN_FLAG_TEXT, .commas = true},
    {"folder", .type = AKIN_FLAG_PATH},
    {"explain", .type = AKIN_FLAG_SWITCH},
    {0},
};

static const struct akin_command command = {
    .name = "try", .operands = "NAME [TEXT]", .min_operands = 1, .max_operands = 2, .flags = flags};

static struct akin_arena arena;
static struct akin_args args;
static struct akin_err err;

/* Words are parted by |. */
static enum akin_code parse(const char *line) {
    struct akin_strings words = akin_split(&arena, line, '|');
    return akin_args_parse(&args, &command, &arena, words.count, words.items, &err);
}

static void assert_refused(enum akin_code code, const char *message) {
    assert_int_equal(code, AKIN_INVALID);
    assert_true(args.misused);
    if (!strstr(err.message, message))
        fail_msg("\"%s\" lacks \"%s\"", err.message, message);
}

static void flags_come_anywhere_and_in_any_form(void **state) {
    static const char *const lines[] = {"a|b|--count|5", "--count=5|a|b", "a|-n|5|b",
                                        "a|-n5|b",       "-n=5|a|b",      "-n|7|a|b|-n|5"};
    for (size_t i = 0; i < AKIN_COUNT(lines); i++) {
        assert_int_equal(parse(lines[i]), AKIN_OK);
        assert_int_equal(akin_arg_uint(&args, "count"), 5);
        assert_int_equal(args.operand_count, 2);
        assert_string_equal(args.operands[0], "a");
        assert_string_equal(args.operands[1], "b");
    }
}

static void two_dashes_end_the_flags(void **state) {
    assert_int_equal(parse("-|--|--explain"), AKIN_OK);
    assert_string_equal(args.operands[0], "-");
    assert_string_equal(args.operands[1], "--explain");
    assert_false(akin_arg_switch(&args, "explain"));
}

static void lists_keep_every_value(void **state) {
    assert_int_equal(parse("a|--like|x,y|--like|-1|--like=--show|--show|p, q|--show=r"), AKIN_OK);
    struct akin_strings like = akin_arg_list(&args, "like"), show = akin_arg_list(&args, "show");
    assert_int_equal(like.count, 3);
    assert_string_equal(like.items[0], "x,y");
    assert_string_equal(like.items[1], "-1");
    assert_string_equal(like.items[2], "--show");
    assert_int_equal(show.count, 3);
    assert_string_equal(show.items[1], "q");
}

static void a_flag_beats_a_variable_which_beats_the_default(void **state) {
    setenv("AKIN_COUNT", "", 1);
    assert_int_equal(parse("a"), AKIN_OK);
    assert_int_equal(akin_arg_uint(&args, "count"), 10);
    assert_false(akin_arg_given(&args, "count"));

    setenv("AKIN_COUNT", "20", 1);
    setenv("AKIN_EXPLAIN", "1", 1);
    setenv("AKIN_LIKE", "x", 1);
    assert_int_equal(parse("a"), AKIN_OK);
    assert_int_equal(akin_arg_uint(&args, "count"), 20);
    assert_int_equal(akin_arg_origin(&args, "count"), AKIN_FROM_VARIABLE);
    assert_true(akin_arg_switch(&args, "explain"));

    setenv("AKIN_COUNT", "many", 1);
    assert_refused(parse("a"), "AKIN_COUNT is \"many\"");
    assert_int_equal(parse("a|-n|30|--explain=false|--like|y"), AKIN_OK);
    assert_int_equal(akin_arg_uint(&args, "count"), 30);
    assert_false(akin_arg_switch(&args, "explain"));
    assert_int_equal(akin_arg_list(&args, "like").count, 1);
}

static void values_take_their_types(void **state) {
    assert_int_equal(parse("a|--seed|18446744073709551615|--share|.25|--wait-time|1.5s|--folder|\xff"), AKIN_OK);
    assert_true(akin_arg_uint(&args, "seed") == UINT64_MAX);
    assert_true(akin_arg_number(&args, "share") == 0.25);
    assert_int_equal(akin_arg_duration(&args, "wait-time"), 1500 * AKIN_MS);
    assert_int_equal(parse("a|--wait-time|2m"), AKIN_OK);
    assert_int_equal(akin_arg_duration(&args, "wait-time"), 120 * AKIN_SECOND);
    assert_null(akin_arg_text(&args, "mode"));
}

static void mistakes_are_named(void **state) {
    static const char *const cases[][2] = {
        {"", "NAME is missing"},
        {"a|b|c", "unexpected argument \"c\"; put quotes"},
        {"a|\xff", "TEXT is"},
        {"a|-n|0", "from 1 to 1000"},
        {"a|-n|1001", "-n is \"1001\""},
        {"a|-n|5x", "whole number"},
        {"a|--seed|-1", "whole number"},
        {"a|--seed|18446744073709551616", "whole number"},
        {"a|--share|nan", "from 0 to 1"},
        {"a|--share|-0.5", "from 0 to 1"},
        {"a|--wait-time|5 days", "duration"},
        {"a|--wait-time|inf", "duration"},
        {"a|--mode|fast", "auto|exact"},
        {"a|--like|\xc3", "UTF-8"},
        {"a|--folder=", "a path"},
        {"a|--folder", "--folder needs a value"},
        {"a|--folder|--explain", "--folder needs a value"},
        {"a|--show|,", "--show needs a value"},
        {"a|--explain=maybe", "true or false"},
        {"a|--expalin", "did you mean --explain?"},
        {"a|--wait=3", "did you mean --wait-time?"},
        {"a|-like|x", "did you mean --like?"},
        {"a|-5", "after --"},
    };
    for (size_t i = 0; i < AKIN_COUNT(cases); i++)
        assert_refused(parse(cases[i][0]), cases[i][1]);
    assert_refused(parse("a|--colour"), "unknown flag --colour");
    assert_null(strstr(err.message, "did you mean"));
}

static void help_needs_no_operands(void **state) {
    assert_int_equal(parse("--help|--unknown"), AKIN_OK);
    assert_true(args.help);
}

static enum akin_code parse_weights(const char *text, struct akin_weights *weights) {
    assert_int_equal(parse("a"), AKIN_OK);
    return akin_weights_parse(&args, akin_split(&arena, text, ','), weights, &err);
}

static void weights_are_checked(void **state) {
    struct akin_weights weights;
    assert_int_equal(parse_weights("title = 0.5, full text=0,authors", &weights), AKIN_OK);
    assert_int_equal(weights.count, 3);
    assert_string_equal(weights.items[0].field, "title");
    assert_string_equal(weights.items[1].field, "full text");
    assert_true(weights.items[0].value == 0.5 && weights.items[1].value == 0 && weights.items[2].value == 1);

    static const char *const cases[][2] = {
        {"a=nan", "finite"},       {"a=inf", "finite"},
        {"a=1e999", "finite"},     {"a=-1", "at least 0"},
        {"a=", "finite"},          {"=1", "FIELD="},
        {"a:0.5", "FIELD=WEIGHT"}, {"a=1,a=2", "twice"},
        {"a=0,5", "FIELD=WEIGHT"}, {"a=0,b=0", "all weights are 0"},
    };
    for (size_t i = 0; i < AKIN_COUNT(cases); i++)
        assert_refused(parse_weights(cases[i][0], &weights), cases[i][1]);
}

/* A clash within a table would hide a flag. */
static void every_command_is_well_formed(void **state) {
    for (const struct akin_command *const *each = akin_commands; *each; each++) {
        assert_ptr_equal(akin_command_find((*each)->name), *each);
        assert_true((*each)->summary && (*each)->description && (*each)->run);
        assert_true((*each)->min_operands <= (*each)->max_operands);
        const struct akin_flag *flag;
        for (size_t i = 0; (flag = akin_command_flag(*each, i)); i++) {
            assert_non_null(flag->help);
            assert_int_equal(flag->type == AKIN_FLAG_SWITCH, !flag->value && !flag->choices);
            for (size_t earlier = 0; earlier < i; earlier++) {
                const struct akin_flag *other = akin_command_flag(*each, earlier);
                assert_string_not_equal(flag->name, other->name);
                assert_true(!flag->letter || flag->letter != other->letter);
            }
        }
    }
}

static int reset(void **state) {
    akin_arena_free(&arena);
    const char *const variables[] = {"AKIN_COUNT", "AKIN_EXPLAIN", "AKIN_LIKE"};
    for (size_t i = 0; i < AKIN_COUNT(variables); i++)
        unsetenv(variables[i]);
    return 0;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(flags_come_anywhere_and_in_any_form, reset),
        cmocka_unit_test_teardown(two_dashes_end_the_flags, reset),
        cmocka_unit_test_teardown(lists_keep_every_value, reset),
        cmocka_unit_test_teardown(a_flag_beats_a_variable_which_beats_the_default, reset),
        cmocka_unit_test_teardown(values_take_their_types, reset),
        cmocka_unit_test_teardown(mistakes_are_named, reset),
        cmocka_unit_test_teardown(help_needs_no_operands, reset),
        cmocka_unit_test_teardown(weights_are_checked, reset),
        cmocka_unit_test_teardown(every_command_is_well_formed, reset),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
