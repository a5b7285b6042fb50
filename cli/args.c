#include "cli/args.h"

#include <assert.h>
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "cli/suggest.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/base/utf8.h"

/* A flag and what it was set to. An array of them ends with a NULL flag. */
struct akin_setting {
    const struct akin_flag *flag;
    enum akin_origin origin;
    struct akin_strings texts;
    size_t capacity;
    union {
        bool on;
        uint64_t whole;
        double number;
        int64_t duration;
    };
};

enum akin_code akin_usage(struct akin_args *args, struct akin_err *err, const char *format, ...) {
    char message[sizeof err->message];
    va_list list;
    va_start(list, format);
    vsnprintf(message, sizeof message, format, list);
    va_end(list);
    args->misused = true;
    return akin_fail(err, AKIN_INVALID, "%s", message);
}

char *akin_flag_variable(struct akin_arena *arena, const struct akin_flag *flag) {
    char *variable = akin_arena_printf(arena, "AKIN_%s", flag->name);
    for (char *c = variable; *c; c++)
        *c = (char)(*c == '-' ? '_' : toupper((unsigned char)*c));
    return variable;
}

struct akin_strings akin_split(struct akin_arena *arena, const char *text, char separator) {
    size_t most = 1;
    for (const char *c = text; *c; c++)
        most += *c == separator;
    struct akin_strings parts = {AKIN_NEW(arena, char *, most), 0};
    while (*text) {
        const char *start = text + strspn(text, " "), *end = strchrnul(start, separator);
        text = *end ? end + 1 : end;
        while (end > start && end[-1] == ' ')
            end--;
        if (end > start)
            parts.items[parts.count++] = akin_arena_copy(arena, start, (size_t)(end - start));
    }
    return parts;
}

bool akin_parse_number(const char *text, double *out) {
    char *end;
    *out = strtod(text, &end);
    return end != text && !*end && !strpbrk(text, "xX") && isfinite(*out);
}

static enum akin_code parse_switch(const char *text, bool *out, struct akin_err *err) {
    static const char *const words[] = {"false", "true", "0", "1", "no", "yes", "off", "on"};
    for (size_t i = 0; i < AKIN_COUNT(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *out = i % 2;
            return AKIN_OK;
        }
    }
    return akin_fail(err, AKIN_INVALID, "true or false");
}

static enum akin_code fail_range(const struct akin_flag *flag, const char *kind, struct akin_err *err) {
    if (flag->max)
        return akin_fail(err, AKIN_INVALID, "%s from %" PRIu64 " to %" PRIu64, kind, flag->min, flag->max);
    return akin_fail(err, AKIN_INVALID, "%s of at least %" PRIu64, kind, flag->min);
}

static enum akin_code parse_whole(const struct akin_flag *flag, const char *text, uint64_t *out, struct akin_err *err) {
    char *end;
    errno = 0;
    *out = strtoull(text, &end, 10);
    if (!isdigit((unsigned char)*text) || *end || errno || *out < flag->min || (flag->max && *out > flag->max))
        return fail_range(flag, "a whole number", err);
    return AKIN_OK;
}

static enum akin_code parse_real(const struct akin_flag *flag, const char *text, double *out, struct akin_err *err) {
    if (!akin_parse_number(text, out) || *out < (double)flag->min || (flag->max && *out > (double)flag->max))
        return fail_range(flag, "a number", err);
    return AKIN_OK;
}

static enum akin_code parse_duration(const char *text, int64_t *out, struct akin_err *err) {
    static const struct {
        const char *name;
        int64_t length;
    } units[] = {
        {"", AKIN_SECOND}, {"ms", AKIN_MS}, {"s", AKIN_SECOND}, {"m", 60 * AKIN_SECOND}, {"h", 3600 * AKIN_SECOND}};
    const double longest = 365.0 * 24 * 3600 * (double)AKIN_SECOND;
    char *unit;
    double count = strtod(text, &unit);
    for (size_t i = 0; unit != text && i < AKIN_COUNT(units); i++) {
        double length = count * (double)units[i].length;
        if (strcmp(unit, units[i].name) == 0 && length >= 0 && length <= longest) {
            *out = (int64_t)ceil(length);
            return AKIN_OK;
        }
    }
    return akin_fail(err, AKIN_INVALID, "a duration such as 250ms, 30s or 5m, up to a year");
}

static enum akin_code check_text(struct akin_arena *arena, const struct akin_flag *flag, const char *text,
                                 struct akin_err *err) {
    if (!akin_utf8_valid(text, strlen(text)))
        return akin_fail(err, AKIN_INVALID, "UTF-8 text");
    if (!flag->choices)
        return AKIN_OK;
    struct akin_strings choices = akin_split(arena, flag->choices, '|');
    for (size_t i = 0; i < choices.count; i++)
        if (strcmp(text, choices.items[i]) == 0)
            return AKIN_OK;
    return akin_fail(err, AKIN_INVALID, "one of %s", flag->choices);
}

/* On failure the message is what the flag takes. */
static enum akin_code parse_value(struct akin_arena *arena, struct akin_setting *setting, const char *text,
                                  struct akin_err *err) {
    switch (setting->flag->type) {
    case AKIN_FLAG_SWITCH:
        return parse_switch(text, &setting->on, err);
    case AKIN_FLAG_TEXT:
        return check_text(arena, setting->flag, text, err);
    case AKIN_FLAG_PATH:
        return *text ? AKIN_OK : akin_fail(err, AKIN_INVALID, "a path");
    case AKIN_FLAG_UINT:
        return parse_whole(setting->flag, text, &setting->whole, err);
    case AKIN_FLAG_NUMBER:
        return parse_real(setting->flag, text, &setting->number, err);
    default:
        return parse_duration(text, &setting->duration, err);
    }
}

static void keep_text(struct akin_arena *arena, struct akin_setting *setting, char *text) {
    struct akin_strings *texts = &setting->texts;
    if (!setting->flag->repeat && !setting->flag->commas)
        texts->count = 0;
    if (texts->count == setting->capacity) {
        setting->capacity = 2 * setting->capacity + 1;
        char **items = AKIN_NEW(arena, char *, setting->capacity);
        for (size_t i = 0; i < texts->count; i++)
            items[i] = texts->items[i];
        texts->items = items;
    }
    texts->items[texts->count++] = text;
}

/* `source` is the flag or variable as the user wrote it. */
static enum akin_code assign(struct akin_args *args, struct akin_setting *setting, enum akin_origin origin,
                             const char *source, const char *value, struct akin_err *err) {
    char *whole = akin_arena_strdup(args->arena, value);
    struct akin_strings texts = {&whole, 1};
    if (setting->flag->commas)
        texts = akin_split(args->arena, value, ',');
    if (texts.count == 0)
        return akin_usage(args, err, "%s needs a value", source);
    for (size_t i = 0; i < texts.count; i++) {
        if (parse_value(args->arena, setting, texts.items[i], err) != AKIN_OK)
            return akin_usage(args, err, "%s is \"%.200s\"; use %s", source, texts.items[i], err->message);
        keep_text(args->arena, setting, texts.items[i]);
    }
    setting->origin = origin;
    return AKIN_OK;
}

/* `spelling` is --name or -x. */
static struct akin_setting *find_spelt(const struct akin_args *args, const char *spelling) {
    for (struct akin_setting *setting = args->settings; setting->flag; setting++)
        if (spelling[1] == '-' ? strcmp(spelling + 2, setting->flag->name) == 0 : spelling[1] == setting->flag->letter)
            return setting;
    return NULL;
}

static enum akin_code fail_unknown(struct akin_args *args, const char *word, struct akin_err *err) {
    const char *flag = akin_arena_copy(args->arena, word, strcspn(word, "="));
    struct akin_suggestion suggestion = {.typed = flag + strspn(flag, "-")};
    for (const struct akin_setting *setting = args->settings; setting->flag; setting++)
        akin_suggest(&suggestion, setting->flag->name);
    if (suggestion.best)
        return akin_usage(args, err, "unknown flag %s; did you mean --%s?", flag, suggestion.best);
    if (word[1] != '-' && args->command->max_operands > 0)
        return akin_usage(args, err, "unknown flag %.200s; if it is not a flag, put it last, after --", flag);
    return akin_usage(args, err, "unknown flag %.200s", flag);
}

/* Reads the flag at argv[*at], and moves *at on if its value is the next word. */
static enum akin_code parse_flag(struct akin_args *args, size_t argc, char *const *argv, size_t *at,
                                 struct akin_err *err) {
    const char *word = argv[*at];
    bool is_long = word[1] == '-';
    size_t len = is_long ? strcspn(word, "=") : 2;
    const char *spelling = akin_arena_copy(args->arena, word, len);
    struct akin_setting *setting = find_spelt(args, spelling);
    if (!setting)
        return fail_unknown(args, word, err);

    const char *value = word + len + (word[len] == '=');
    if (!word[len] && setting->flag->type == AKIN_FLAG_SWITCH) {
        value = "true";
    } else if (!word[len]) {
        /* In `--data --json` the value was forgotten; --data=--json names such a folder. */
        const char *next = *at + 1 < argc ? argv[++*at] : NULL;
        if (!next || (strncmp(next, "--", 2) == 0 && find_spelt(args, next)))
            return akin_usage(args, err, "%s needs a value", spelling);
        value = next;
    }
    return assign(args, setting, AKIN_FROM_FLAG, spelling, value, err);
}

static enum akin_code parse_words(struct akin_args *args, size_t argc, char *const *argv, struct akin_err *err) {
    bool flags_ended = false;
    for (size_t at = 0; at < argc && !args->help; at++) {
        char *word = argv[at];
        if (flags_ended || word[0] != '-' || !word[1])
            args->operands[args->operand_count++] = word;
        else if (strcmp(word, "--") == 0)
            flags_ended = true;
        else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0)
            args->help = true;
        else
            AKIN_TRY(parse_flag(args, argc, argv, &at, err));
    }
    return AKIN_OK;
}

static enum akin_code fill_unset(struct akin_args *args, struct akin_setting *setting, struct akin_err *err) {
    const struct akin_flag *flag = setting->flag;
    const char *variable = akin_flag_variable(args->arena, flag), *value = getenv(variable);
    if (value && *value)
        return assign(args, setting, AKIN_FROM_VARIABLE, variable, value, err);
    if (flag->required)
        return akin_usage(args, err, "--%s is required", flag->name);
    return flag->fallback ? assign(args, setting, AKIN_FROM_DEFAULT, flag->name, flag->fallback, err) : AKIN_OK;
}

static enum akin_code check_operands(struct akin_args *args, struct akin_err *err) {
    const struct akin_command *command = args->command;
    struct akin_strings names = akin_split(args->arena, command->operands ? command->operands : "", ' ');
    if (args->operand_count > command->max_operands) {
        bool unquoted = names.count > 0 && strstr(names.items[names.count - 1], "TEXT");
        return akin_usage(args, err, "unexpected argument \"%.200s\"%s", args->operands[command->max_operands],
                          unquoted ? "; put quotes around a text of several words" : "");
    }
    /* Optional operands at the front are the first to go without a value. */
    size_t given = AKIN_MAX(args->operand_count, command->min_operands);
    while (names.count > given && names.items[0][0] == '[')
        names = (struct akin_strings){names.items + 1, names.count - 1};
    for (size_t i = 0; names.count > 0 && i < given; i++) {
        const char *name = names.items[AKIN_MIN(i, names.count - 1)], *operand = args->operands[i];
        name += *name == '[';
        int len = (int)strcspn(name, "].");
        if (!operand)
            return akin_usage(args, err, "%.*s is missing", len, name);
        if (!strstr(name, "FILE") && !akin_utf8_valid(operand, strlen(operand)))
            return akin_usage(args, err, "%.*s is \"%.200s\"; use UTF-8 text", len, name, operand);
    }
    return AKIN_OK;
}

enum akin_code akin_args_parse(struct akin_args *args, const struct akin_command *command, struct akin_arena *arena,
                               size_t argc, char *const *argv, struct akin_err *err) {
    size_t flag_count = 0;
    while (akin_command_flag(command, flag_count))
        flag_count++;
    *args = (struct akin_args){.command = command,
                               .arena = arena,
                               .operands = AKIN_NEW(arena, char *, argc + 1),
                               .settings = AKIN_NEW(arena, struct akin_setting, flag_count + 1)};
    for (size_t i = 0; i < flag_count; i++)
        args->settings[i].flag = akin_command_flag(command, i);

    AKIN_TRY(parse_words(args, argc, argv, err));
    if (args->help)
        return AKIN_OK;
    AKIN_TRY(check_operands(args, err));
    for (struct akin_setting *setting = args->settings; setting->flag; setting++)
        if (setting->origin != AKIN_FROM_FLAG)
            AKIN_TRY(fill_unset(args, setting, err));
    return AKIN_OK;
}

static const struct akin_setting *declared(const struct akin_args *args, const char *name) {
    const struct akin_setting *setting = args->settings;
    while (setting->flag && strcmp(setting->flag->name, name) != 0)
        setting++;
    assert(setting->flag);
    return setting;
}

static const struct akin_setting *typed(const struct akin_args *args, const char *name, enum akin_flag_type type) {
    const struct akin_setting *setting = declared(args, name);
    assert(setting->flag->type == type);
    return setting;
}

enum akin_origin akin_arg_origin(const struct akin_args *args, const char *name) {
    return declared(args, name)->origin;
}

bool akin_arg_switch(const struct akin_args *args, const char *name) {
    return typed(args, name, AKIN_FLAG_SWITCH)->on;
}

char *akin_arg_text(const struct akin_args *args, const char *name) {
    struct akin_strings texts = akin_arg_list(args, name);
    return texts.count ? texts.items[texts.count - 1] : NULL;
}

uint64_t akin_arg_uint(const struct akin_args *args, const char *name) {
    return typed(args, name, AKIN_FLAG_UINT)->whole;
}

double akin_arg_number(const struct akin_args *args, const char *name) {
    return typed(args, name, AKIN_FLAG_NUMBER)->number;
}

int64_t akin_arg_duration(const struct akin_args *args, const char *name) {
    return typed(args, name, AKIN_FLAG_DURATION)->duration;
}

struct akin_strings akin_arg_list(const struct akin_args *args, const char *name) {
    return declared(args, name)->texts;
}
