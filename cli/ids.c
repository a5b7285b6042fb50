#include "cli/ids.h"

#include <stdio.h>
#include <string.h>

#include "cli/format.h"
#include "cli/lines.h"
#include "lib/base/mem.h"
#include "lib/base/utf8.h"
#include "lib/record/record.h"

enum { MOST_LISTED = 5 };

const struct akin_flag akin_ids_flags[] = {
    {"ids", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "also the ids in this file, one a line; - is stdin"},
    {"json", .help = "print JSON"},
    {0},
};

struct id_list {
    struct akin_strings ids;
    size_t capacity;
};

static enum akin_code add_id(struct id_list *list, struct akin_arena *arena, struct akin_bytes text,
                             struct akin_err *err) {
    if (!akin_utf8_valid(text.data, text.len))
        return akin_fail(err, AKIN_INVALID, "an id must be UTF-8 text without NUL");
    char *id = akin_arena_copy(arena, text.data, text.len);
    AKIN_TRY(akin_id_check(id, err));
    list->ids.items = akin_grow(list->ids.items, &list->capacity, list->ids.count + 1, sizeof(char *));
    list->ids.items[list->ids.count++] = id;
    return AKIN_OK;
}

static enum akin_code add_lines(struct id_list *list, struct akin_arena *arena, struct akin_lines *lines,
                                struct akin_err *err) {
    while (!lines->ended) {
        AKIN_TRY(akin_lines_fill(lines, err));
        for (struct akin_bytes line; akin_lines_take(lines, &line);)
            if (add_id(list, arena, line, err) != AKIN_OK)
                return akin_err_wrap(err, "%s:%zu", lines->name, lines->number);
    }
    return AKIN_OK;
}

static enum akin_code add_all(struct id_list *list, struct akin_args *args, struct akin_err *err) {
    const char *path = akin_arg_text(args, "ids");
    if (!path && args->operand_count < 2)
        return akin_usage(args, err, "ID is missing");
    for (size_t i = 1; i < args->operand_count; i++)
        AKIN_TRY(add_id(list, args->arena, akin_bytes_of(args->operands[i]), err));
    if (!path)
        return AKIN_OK;

    struct akin_lines lines;
    enum akin_code code = akin_lines_open(&lines, path, AKIN_MAX_ID_BYTES + strlen("\xef\xbb\xbf\r"), err);
    if (code == AKIN_OK)
        code = add_lines(list, args->arena, &lines, err);
    akin_lines_close(&lines);
    return code;
}

enum akin_code akin_ids_gather(struct akin_args *args, struct akin_strings *out, struct akin_err *err) {
    struct id_list list = {0};
    enum akin_code code = add_all(&list, args, err);
    *out = list.ids;
    out->items = akin_arena_copy(args->arena, list.ids.items, list.ids.count * sizeof(char *));
    free(list.ids.items);
    return code;
}

void akin_missing_add(struct akin_missing *missing, char *const *ids, size_t count) {
    for (size_t i = 0; i < count && missing->count + i < MOST_LISTED; i++) {
        size_t used = strlen(missing->listed);
        snprintf(missing->listed + used, sizeof missing->listed - used, "%s\"%.96s\"", used ? ", " : "", ids[i]);
    }
    missing->count += count;
}

char *akin_missing_text(struct akin_arena *arena, const struct akin_missing *missing) {
    char *text = akin_arena_printf(arena, "no record has the id%s %s", akin_plural(missing->count), missing->listed);
    if (missing->count <= MOST_LISTED)
        return text;
    return akin_arena_printf(arena, "%s and %s more", text, akin_format_count(missing->count - MOST_LISTED).text);
}
