#include "cli/read/syntax.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/pb/message.h"

bool akin_scan_fail(struct akin_scan *scan, const char *fault, const char *format, ...) {
    if (scan->problem)
        return false;
    char text[512];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    scan->problem = akin_arena_strdup(scan->arena, text);
    scan->fault = fault;
    return false;
}

void akin_scan_add(struct akin_scan *scan, struct akin_cell cell) {
    if (scan->count == AKIN_MAX_COLUMNS) {
        akin_scan_fail(scan, scan->start, "the record has more than %d values", AKIN_MAX_COLUMNS);
        return;
    }
    scan->cells = akin_grow(scan->cells, &scan->capacity, scan->count + 1, sizeof cell);
    scan->cells[scan->count++] = cell;
}

void akin_scan_text(struct akin_scan *scan, const char *name, struct akin_bytes text) {
    text = akin_trim(text);
    if (text.len) {
        char *copy = akin_arena_copy(scan->arena, text.data, text.len);
        akin_scan_add(scan, (struct akin_cell){.name = name, .value = akin_text_value(copy)});
    }
}

void akin_scan_item(struct akin_scan *scan, const char *name, char *text, bool list) {
    enum { MAX_NAMES = 256 }; /* keeps the search short */
    if (!*text || scan->problem)
        return;
    size_t at = scan->count;
    while (at > 0 && strcmp(scan->cells[at - 1].name, name) != 0)
        at--;
    if (!at && scan->count == MAX_NAMES) {
        akin_scan_fail(scan, scan->start, "the record has more than %d kinds of field", MAX_NAMES);
        return;
    }
    if (!at) {
        Akin__V1__Value value = list ? akin_texts_value(scan->arena, (struct akin_strings){0}) : akin_text_value(text);
        akin_scan_add(scan, (struct akin_cell){.name = akin_arena_strdup(scan->arena, name), .value = value});
        at = scan->count;
    }
    Akin__V1__Value *value = &scan->cells[at - 1].value;
    if (value->kind_case == AKIN__V1__VALUE__KIND_TEXT) {
        if (strcmp(value->text, text) == 0)
            return;
        struct akin_strings first = {0};
        akin_strings_add(scan->arena, &first, value->text);
        *value = akin_texts_value(scan->arena, first);
    }
    struct akin_strings items = {value->texts->values, value->texts->n_values};
    if (items.count == AKIN_MAX_LIST_ITEMS)
        akin_scan_fail(scan, scan->start, "%s has more than %d values", name, AKIN_MAX_LIST_ITEMS);
    akin_strings_add(scan->arena, &items, text);
    value->texts->values = items.items;
    value->texts->n_values = items.count;
}

const char *akin_line_end(const char *at, const char *end) {
    const char *newline = memchr(at, '\n', (size_t)(end - at));
    return newline ? newline : end;
}

const char *akin_line_next(const char *at, const char *end) {
    at = akin_line_end(at, end);
    return at + (at < end);
}

const char *akin_skip_blank(const char *at) {
    for (;;) {
        at += strspn(at, " \t\n");
        if (strncmp(at, "\xef\xbb\xbf", 3) != 0)
            return at;
        at += 3;
    }
}

struct akin_bytes akin_trim(struct akin_bytes text) {
    const char *start = text.data;
    const char *end = start + text.len;
    for (size_t step = 1; step && start < end; start += step)
        step = isspace((unsigned char)*start) ? 1 : end - start >= 2 && memcmp(start, "\xc2\xa0", 2) == 0 ? 2 : 0;
    for (size_t step = 1; step && start < end; end -= step)
        step = isspace((unsigned char)end[-1]) ? 1 : end - start >= 2 && memcmp(end - 2, "\xc2\xa0", 2) == 0 ? 2 : 0;
    return akin_between(start, end);
}

Akin__V1__Value akin_text_value(char *text) {
    Akin__V1__Value value = AKIN__V1__VALUE__INIT;
    value.kind_case = AKIN__V1__VALUE__KIND_TEXT;
    value.text = text;
    return value;
}

Akin__V1__Value akin_texts_value(struct akin_arena *arena, struct akin_strings texts) {
    Akin__V1__Value value = AKIN__V1__VALUE__INIT;
    value.kind_case = AKIN__V1__VALUE__KIND_TEXTS;
    value.texts = AKIN_PB(arena, text_list);
    value.texts->n_values = texts.count;
    value.texts->values = texts.items;
    return value;
}

void akin_strings_add(struct akin_arena *arena, struct akin_strings *list, char *item) {
    /* The capacity is the next power of two, from 4. */
    size_t count = list->count;
    if (count == 0 || (count >= 4 && (count & (count - 1)) == 0)) {
        char **items = akin_arena_alloc(arena, AKIN_MAX(count * 2, 4), sizeof *items);
        if (count)
            memcpy(items, list->items, count * sizeof *items);
        list->items = items;
    }
    list->items[list->count++] = item;
}

void akin_strings_add_text(struct akin_arena *arena, struct akin_strings *list, struct akin_bytes text) {
    text = akin_trim(text);
    if (text.len)
        akin_strings_add(arena, list, akin_arena_copy(arena, text.data, text.len));
}
