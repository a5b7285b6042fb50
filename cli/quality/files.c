#include "cli/quality/files.h"

#include <jansson.h>
#include <string.h>

#include "cli/lines.h"
#include "lib/base/mem.h"
#include "lib/base/utf8.h"
#include "lib/pb/json.h"
#include "lib/record/record.h"

struct file {
    struct akin_arena *arena;
    struct akin_lines lines;
    size_t rows; /* before this one */
    bool need_ids;
    void *items;
    size_t count, capacity;
};

typedef enum akin_code (*line_fn)(struct file *file, struct akin_bytes line, struct akin_err *err);

static enum akin_code take_lines(struct file *file, line_fn take, struct akin_err *err) {
    while (!file->lines.ended) {
        AKIN_TRY(akin_lines_fill(&file->lines, err));
        for (struct akin_bytes line; akin_lines_take(&file->lines, &line); file->rows++) {
            enum akin_code code = akin_utf8_valid(line.data, line.len)
                                      ? take(file, line, err)
                                      : akin_fail(err, AKIN_INVALID, "the line is not UTF-8 text");
            if (code != AKIN_OK)
                return akin_err_wrap(err, "%s:%zu", file->lines.name, file->lines.number);
        }
    }
    return AKIN_OK;
}

/* Leaves file->items in the arena. */
static enum akin_code read_file(struct file *file, const char *path, line_fn take, size_t item_size,
                                struct akin_err *err) {
    enum akin_code code = akin_lines_open(&file->lines, path, AKIN_MAX_REQUEST_BYTES, err);
    if (code == AKIN_OK)
        code = take_lines(file, take, err);
    akin_lines_close(&file->lines);
    void *items = file->items;
    file->items = akin_arena_copy(file->arena, items, file->count * item_size);
    free(items);
    return code;
}

static void *add_item(struct file *file, size_t size) {
    file->items = akin_grow(file->items, &file->capacity, file->count + 1, size);
    return (char *)file->items + size * file->count++;
}

/* NULL unless the value is a string or a whole number. */
static char *id_text(struct akin_arena *arena, const json_t *value) {
    if (json_is_integer(value))
        return akin_arena_printf(arena, "%lld", json_integer_value(value));
    return json_is_string(value) ? akin_arena_strdup(arena, json_string_value(value)) : NULL;
}

static enum akin_code parse_query(struct akin_arena *arena, json_t *line, Akin__V1__SearchRequest **out,
                                  struct akin_err *err) {
    static const char *const members[] = {"text", "fields", "like", "unlike", "likeRecords", "like_records", "filter"};
    json_t *query = json_object();
    for (size_t i = 0; i < AKIN_COUNT(members); i++)
        json_object_set(query, members[i], json_object_get(line, members[i]));
    char *text = json_dumps(query, JSON_COMPACT);
    json_decref(query);
    enum akin_code code = akin_pb_from_json(arena, &akin__v1__search_request__descriptor,
                                            akin_bytes_of(akin_arena_strdup(arena, text)), out, err);
    free(text);
    if (code == AKIN_OK && !*(*out)->text && !(*out)->n_fields && !(*out)->n_like && !(*out)->n_like_records)
        return akin_fail(err, AKIN_INVALID, "expected a JSON object with \"text\", \"fields\" or \"like\"");
    return code;
}

static enum akin_code take_question(struct file *file, struct akin_bytes text, struct akin_err *err) {
    static const char *const id_members[] = {"id", "_id", "query_id", "qid"};
    json_error_t problem;
    json_t *line = json_loadb(text.data, text.len, 0, &problem);
    if (!line)
        return akin_fail(err, AKIN_INVALID, "expected a JSON object: %s", problem.text);
    struct akin_question question = {
        .origin = akin_arena_printf(file->arena, "%s:%zu", file->lines.name, file->lines.number)};
    for (size_t i = 0; i < AKIN_COUNT(id_members) && !question.id; i++)
        question.id = id_text(file->arena, json_object_get(line, id_members[i]));
    enum akin_code code = parse_query(file->arena, line, &question.query, err);
    json_decref(line);
    AKIN_TRY(code);
    if (!question.id && file->need_ids)
        return akin_fail(err, AKIN_INVALID, "the query has no \"id\" for the judgements to name");
    if (!question.id)
        question.id = akin_arena_printf(file->arena, "%zu", file->lines.number);
    *(struct akin_question *)add_item(file, sizeof question) = question;
    return AKIN_OK;
}

enum akin_code akin_read_questions(struct akin_arena *arena, const char *path, bool need_ids,
                                   struct akin_questions *out, struct akin_err *err) {
    struct file file = {.arena = arena, .need_ids = need_ids};
    AKIN_TRY(read_file(&file, path, take_question, sizeof *out->items, err));
    *out = (struct akin_questions){file.items, file.count, false};
    return AKIN_OK;
}

/* The items of an array, or the values of an object. Empty unless all of them are ids. */
static struct akin_strings json_columns(struct akin_arena *arena, json_t *row) {
    size_t count = json_is_array(row) ? json_array_size(row) : json_object_size(row);
    struct akin_strings columns = {AKIN_NEW(arena, char *, count), count};
    void *member = json_object_iter(row);
    for (size_t i = 0; i < count; i++, member = json_object_iter_next(row, member)) {
        columns.items[i] = id_text(arena, member ? json_object_iter_value(member) : json_array_get(row, i));
        if (!columns.items[i])
            return (struct akin_strings){0};
    }
    return columns;
}

static struct akin_strings columns_of(struct akin_arena *arena, struct akin_bytes line) {
    json_t *row = line.data[0] == '[' || line.data[0] == '{' ? json_loadb(line.data, line.len, 0, NULL) : NULL;
    if (row) {
        struct akin_strings columns = json_columns(arena, row);
        json_decref(row);
        return columns;
    }
    const char *text = akin_arena_copy(arena, line.data, line.len), *separator = "\t, ";
    while (separator[1] && !strchr(text, *separator))
        separator++;
    struct akin_strings columns = akin_split(arena, text, *separator);
    for (char **column = columns.items; *separator == ',' && column < columns.items + columns.count; column++) {
        size_t len = strlen(*column);
        if (len > 1 && **column == '"' && (*column)[len - 1] == '"')
            *column = akin_arena_copy(arena, *column + 1, len - 2);
    }
    return columns;
}

static enum akin_code add_link(struct file *file, char *from, char *to, struct akin_err *err) {
    AKIN_TRY(akin_id_check(from, err));
    AKIN_TRY(akin_id_check(to, err));
    *(struct akin_link *)add_item(file, sizeof(struct akin_link)) = (struct akin_link){from, to};
    return AKIN_OK;
}

/* A header passes for a pair here, and goes with the other ids that name no record. */
static enum akin_code take_pair(struct file *file, struct akin_bytes line, struct akin_err *err) {
    struct akin_strings columns = columns_of(file->arena, line);
    if (columns.count != 2)
        return akin_fail(err, AKIN_INVALID, "expected two ids, parted by a tab, a comma or a space; found %zu",
                         columns.count);
    if (strcmp(columns.items[0], columns.items[1]) == 0)
        return AKIN_OK;
    return add_link(file, columns.items[0], columns.items[1], err);
}

static enum akin_code take_judgement(struct file *file, struct akin_bytes line, struct akin_err *err) {
    struct akin_strings columns = columns_of(file->arena, line);
    if (columns.count < 2 || columns.count > 4)
        return akin_fail(err, AKIN_INVALID, "expected QUERY RECORD [GRADE], or QUERY 0 RECORD GRADE; found %zu columns",
                         columns.count);
    double grade = 1;
    const char *last = columns.items[columns.count - 1];
    if (columns.count > 2 && !akin_parse_number(last, &grade))
        return file->rows == 0 ? AKIN_OK : akin_fail(err, AKIN_INVALID, "the grade \"%.60s\" is no number", last);
    return grade > 0 ? add_link(file, columns.items[0], columns.items[columns.count == 4 ? 2 : 1], err) : AKIN_OK;
}

static int compare_links(const void *left, const void *right) {
    const struct akin_link *a = left, *b = right;
    int order = strcmp(a->from, b->from);
    return order ? order : strcmp(a->to, b->to);
}

static enum akin_code read_links(struct akin_arena *arena, const char *path, line_fn take, struct akin_links *out,
                                 struct akin_err *err) {
    struct file file = {.arena = arena};
    AKIN_TRY(read_file(&file, path, take, sizeof *out->items, err));
    *out = (struct akin_links){file.items, 0};
    qsort(out->items, file.count, sizeof *out->items, compare_links);
    for (size_t i = 0; i < file.count; i++)
        if (out->count == 0 || compare_links(&out->items[out->count - 1], &out->items[i]) != 0)
            out->items[out->count++] = out->items[i];
    return AKIN_OK;
}

enum akin_code akin_read_pairs(struct akin_arena *arena, const char *path, struct akin_links *out,
                               struct akin_err *err) {
    return read_links(arena, path, take_pair, out, err);
}

enum akin_code akin_read_judgements(struct akin_arena *arena, const char *path, struct akin_links *out,
                                    struct akin_err *err) {
    return read_links(arena, path, take_judgement, out, err);
}
