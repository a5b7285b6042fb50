#include "cli/read/json_scan.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#include "lib/base/limits.h"
#include "lib/pb/message.h"

/* As deep as a stored value may be, so that any export loads again. */
enum { MAX_DEPTH = 2048 };

static bool fail(struct akin_json *json, const char *at, const char *problem) {
    *json = (struct akin_json){at, problem};
    return false;
}

const char *akin_json_space(const char *at) {
    while (*at == ' ' || *at == '\n' || *at == '\t' || *at == '\r')
        at++;
    return at;
}

/* The number in \uXXXX, or -1. */
static int32_t escaped_unit(const char *at) {
    if (at[0] != '\\' || at[1] != 'u')
        return -1;
    int32_t unit = 0;
    for (size_t i = 2; i < 6; i++) {
        if (!isxdigit((unsigned char)at[i]))
            return -1;
        unit = unit * 16 + (at[i] <= '9' ? at[i] - '0' : (at[i] | 0x20) - 'a' + 10);
    }
    return unit;
}

/* The character that the escape at *at stands for, moving past it; -1 if it is no escape or half of a pair. */
static int32_t read_escape(const char **at) {
    static const char letters[] = "\"\\/bfnrt";
    const char *letter = (*at)[1] ? strchr(letters, (*at)[1]) : NULL;
    if (letter) {
        *at += 2;
        return "\"\\/\b\f\n\r\t"[letter - letters];
    }
    int32_t point = escaped_unit(*at);
    if (point >= 0xd800 && point < 0xe000) {
        int32_t low = escaped_unit(*at + 6);
        if (point >= 0xdc00 || low < 0xdc00 || low >= 0xe000)
            return -1;
        point = 0x10000 + ((point - 0xd800) << 10) + (low - 0xdc00);
        *at += 6;
    }
    *at += point >= 0 ? 6 : 0;
    return point;
}

/* Bare tabs and other control characters are let through: hand-made files have them, and their meaning is plain. */
static bool skip_string(struct akin_json *json) {
    for (const char *at = json->at + 1;;) {
        at += strcspn(at, "\"\\\n");
        if (*at == '"') {
            json->at = at + 1;
            return true;
        }
        if (*at != '\\')
            return fail(json, at, "a string has no closing quote");
        const char *escape = at;
        int32_t point = read_escape(&at);
        if (point == 0)
            return fail(json, escape, "a string holds \\u0000, and text may not have NUL");
        if (point < 0)
            return fail(json, escape,
                        escaped_unit(escape) >= 0 ? "a \\u escape is half of a surrogate pair"
                                                  : "a backslash starts no JSON escape");
    }
}

static bool skip_digits(const char **at) {
    const char *start = *at;
    while (isdigit((unsigned char)**at))
        ++*at;
    return *at > start;
}

static bool skip_number(struct akin_json *json) {
    const char *at = json->at + (*json->at == '-');
    bool good = !(at[0] == '0' && isdigit((unsigned char)at[1])) && skip_digits(&at);
    if (good && *at == '.') {
        at++;
        good = skip_digits(&at);
    }
    if (good && (*at == 'e' || *at == 'E')) {
        at += at[1] == '+' || at[1] == '-' ? 2 : 1;
        good = skip_digits(&at);
    }
    if (!good)
        return fail(json, json->at, "a number is malformed");
    json->at = at;
    return true;
}

static bool skip_scalar(struct akin_json *json) {
    /* Python writes a missing number as NaN; it is read as null. */
    static const char *const words[] = {"true", "false", "null", "NaN", NULL};
    if (*json->at == '"')
        return skip_string(json);
    if (*json->at == '-' || isdigit((unsigned char)*json->at))
        return skip_number(json);
    for (const char *const *word = words; *word; word++) {
        if (strncmp(json->at, *word, strlen(*word)) == 0) {
            json->at += strlen(*word);
            return true;
        }
    }
    return fail(json, json->at, "expected a value");
}

struct akin_json_walk akin_json_walk(const char *container) {
    return (struct akin_json_walk){.json.at = container + 1, .closer = *container == '{' ? '}' : ']'};
}

bool akin_json_step_key(struct akin_json_walk *walk) {
    struct akin_json *json = &walk->json;
    json->at = akin_json_space(json->at);
    if (*json->at == walk->closer) {
        json->at++;
        return false;
    }
    if (walk->started) {
        if (*json->at != ',')
            return fail(json, json->at, walk->closer == '}' ? "expected , or }" : "expected , or ]");
        json->at = akin_json_space(json->at + 1);
    }
    walk->started = true;
    if (walk->closer == ']')
        return true;
    walk->key = json->at;
    if (*json->at != '"')
        return fail(json, json->at, "expected a key in double quotes");
    if (!skip_string(json))
        return false;
    json->at = akin_json_space(json->at);
    if (*json->at != ':')
        return fail(json, json->at, "expected : after the key");
    json->at = akin_json_space(json->at + 1);
    return true;
}

bool akin_json_skip(struct akin_json *json) {
    char closers[MAX_DEPTH];
    size_t depth = 0;
    for (;;) {
        bool opens = *json->at == '{' || *json->at == '[';
        if (opens && depth == MAX_DEPTH)
            return fail(json, json->at, "values are nested more than 2048 deep");
        if (opens)
            closers[depth++] = *json->at++ == '{' ? '}' : ']';
        else if (!skip_scalar(json))
            return false;
        for (bool started = !opens; depth; depth--, started = true) {
            struct akin_json_walk walk = {.json = *json, .closer = closers[depth - 1], .started = started};
            bool more = akin_json_step_key(&walk);
            *json = walk.json;
            if (json->problem)
                return false;
            if (more)
                break;
        }
        if (depth == 0)
            return true;
    }
}

bool akin_json_step_value(struct akin_json_walk *walk) {
    const char *start = walk->json.at;
    bool good = akin_json_skip(&walk->json);
    walk->value = akin_between(start, walk->json.at);
    return good;
}

bool akin_json_step(struct akin_json_walk *walk) {
    return akin_json_step_key(walk) && akin_json_step_value(walk);
}

bool akin_json_key_is(const struct akin_json_walk *walk, const char *name) {
    size_t len = strlen(name);
    return strncmp(walk->key + 1, name, len) == 0 && walk->key[len + 1] == '"';
}

struct akin_bytes akin_json_member(const char *value, const char *name) {
    if (value && *value == '{')
        for (struct akin_json_walk walk = akin_json_walk(value); akin_json_step(&walk);)
            if (akin_json_key_is(&walk, name))
                return walk.value;
    return (struct akin_bytes){0};
}

/* No escape is shorter than what it stands for. */
static char *decode(struct akin_arena *arena, struct akin_bytes string) {
    char *text = akin_arena_alloc(arena, string.len - 1, 1);
    char *to = text;
    const char *end = string.data + string.len - 1;
    for (const char *at = string.data + 1; at < end;) {
        const char *escape = memchr(at, '\\', (size_t)(end - at));
        size_t len = (size_t)((escape ? escape : end) - at);
        to = mempcpy(to, at, len);
        at += len;
        if (escape)
            to += utf8proc_encode_char(read_escape(&at), (utf8proc_uint8_t *)to);
    }
    *to = '\0';
    return text;
}

char *akin_json_decode(struct akin_arena *arena, const char *quote) {
    struct akin_json json = {.at = quote};
    skip_string(&json);
    return decode(arena, akin_between(quote, json.at));
}

char *akin_json_scalar(struct akin_arena *arena, struct akin_bytes value) {
    if (!value.data || strchr("{[nN", *value.data))
        return NULL;
    return *value.data == '"' ? decode(arena, value) : akin_arena_copy(arena, value.data, value.len);
}

size_t akin_json_compact(char *to, struct akin_bytes value) {
    size_t len = 0;
    bool quoted = false;
    for (size_t i = 0; i < value.len; i++) {
        char c = value.data[i];
        if (quoted || !isspace((unsigned char)c))
            to[len++] = c;
        if (c == '\\' && i + 1 < value.len)
            to[len++] = value.data[++i];
        quoted ^= c == '"';
    }
    return len;
}

/* False for anything but a number that a double keeps: an id of 19 digits must not lose its last ones. */
static bool read_number(struct akin_bytes value, double *number) {
    const char *digits = value.data + (*value.data == '-');
    if (!isdigit((unsigned char)*digits))
        return false;
    char *end;
    *number = strtod(value.data, &end);
    bool whole = digits + strspn(digits, "0123456789") == value.data + value.len;
    return end == value.data + value.len && isfinite(*number) && !(whole && fabs(*number) >= 0x1p53);
}

/* A list of nothing but strings, or of nothing but numbers. */
static bool read_list(struct akin_arena *arena, const char *array, Akin__V1__Value *value) {
    size_t count = 0;
    bool texts = *akin_json_space(array + 1) == '"';
    double number;
    for (struct akin_json_walk walk = akin_json_walk(array); akin_json_step(&walk); count++)
        if (count == AKIN_MAX_RECORD_BYTES / 2 || (texts ? *walk.value.data != '"' : !read_number(walk.value, &number)))
            return false;
    struct akin_json_walk walk = akin_json_walk(array);
    if (texts || !count) {
        struct akin_strings list = {akin_arena_alloc(arena, count, sizeof *list.items), 0};
        while (akin_json_step(&walk))
            list.items[list.count++] = decode(arena, walk.value);
        *value = akin_texts_value(arena, list);
        return true;
    }
    value->kind_case = AKIN__V1__VALUE__KIND_NUMBERS;
    value->numbers = AKIN_PB(arena, number_list);
    value->numbers->values = AKIN_NEW(arena, double, count);
    while (akin_json_step(&walk))
        read_number(walk.value, &value->numbers->values[value->numbers->n_values++]);
    return true;
}

static char *compact_copy(struct akin_arena *arena, struct akin_bytes value) {
    char *text = akin_arena_alloc(arena, value.len + 1, 1);
    text[akin_json_compact(text, value)] = '\0';
    return text;
}

bool akin_json_cell(struct akin_arena *arena, struct akin_bytes value, struct akin_cell *cell) {
    if (*value.data == 'n' || *value.data == 'N')
        return false;
    cell->value = akin_text_value(*value.data == '"' ? decode(arena, value) : NULL);
    cell->spelling = NULL;
    if (*value.data == '"')
        return true;
    bool list = *value.data == '[' && read_list(arena, value.data, &cell->value);
    if (list && cell->value.kind_case == AKIN__V1__VALUE__KIND_TEXTS)
        return true;
    cell->spelling = compact_copy(arena, value);
    if (list)
        return true;
    if (read_number(value, &cell->value.number)) {
        cell->value.kind_case = AKIN__V1__VALUE__KIND_NUMBER;
    } else {
        cell->value.kind_case = AKIN__V1__VALUE__KIND_JSON;
        cell->value.json = cell->spelling;
    }
    return true;
}
