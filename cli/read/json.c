/* JSON Lines, objects laid out over several lines, an array of objects, and such an array within an API's reply. */
#include <string.h>

#include "cli/read/json_scan.h"

enum { MAX_WRAPPERS = 2 }; /* as in {"hits": {"hits": [...]}} */

struct json_file {
    bool in_array;
    size_t wrappers; /* objects open around the array */
};

static const char *skip_gap(const char *at, const char *end) {
    while ((at = akin_skip_blank(at)) < end && strncmp(at, "//", 2) == 0)
        at = akin_line_end(at, end);
    return at;
}

static bool json_matches(struct akin_bytes head) {
    const char *end = head.data + head.len;
    const char *at = skip_gap(head.data, end);
    /* A table may start with "[Title],[Author]", and JSON Lines with one bad line. */
    return *at == '{' || (*at == '[' && strchr("{[]\"/", *akin_json_space(at + 1))) ||
           (at < end && !memchr(at, ',', (size_t)(akin_line_end(at, end) - at)) &&
            strncmp(akin_line_next(at, end), "{\"", 2) == 0);
}

/* Whether a key shows that its object is a record, and not a wrapper around records. */
static bool names_record(const struct akin_json_walk *walk) {
    static const char *const keys[] = {"id", "_id", "ID", "Id", "title", "Title", "name", "text", "DOI", "doi", NULL};
    for (const char *const *key = keys; *key; key++)
        if (akin_json_key_is(walk, *key))
            return true;
    return false;
}

struct wrapped {
    const char *key, *array;
    size_t len, depth;
};

/* Finds the longest array of objects. One that the window cuts off counts as far as it goes. */
static void find_wrapped(const char *object, size_t depth, struct wrapped *best) { // NOLINT(misc-no-recursion)
    struct wrapped found = *best;
    for (struct akin_json_walk walk = akin_json_walk(object); !walk.json.problem && akin_json_step_key(&walk);) {
        if (names_record(&walk))
            return;
        akin_json_step_value(&walk);
        const char *value = walk.value.data;
        if (*value == '[' && *akin_json_space(value + 1) == '{' && walk.value.len > found.len)
            found = (struct wrapped){walk.key, value, walk.value.len, depth};
        else if (*value == '{' && depth < MAX_WRAPPERS)
            find_wrapped(value, depth + 1, &found);
    }
    *best = found;
}

/* If the file is one object that is mostly an array of records, moves to that array. */
static void unwrap(struct akin_scan *scan, struct json_file *file) {
    struct akin_json whole = {.at = scan->at};
    if (akin_json_skip(&whole) && skip_gap(whole.at, scan->window.end) != scan->window.end)
        return;
    struct wrapped best = {0};
    find_wrapped(scan->at, 1, &best);
    if (!best.array || best.len < (size_t)(whole.at - scan->at) / 2)
        return;
    akin_read_note(scan->opts, "%s: the records are the items of \"%s\"; what surrounds them is left out", scan->name,
                   akin_json_decode(&scan->lasting, best.key));
    file->wrappers = best.depth;
    scan->at = best.array;
}

static enum akin_code json_open(struct akin_scan *scan, void **state, struct akin_err *err) {
    (void)err;
    struct json_file *file = *state = AKIN_NEW(&scan->lasting, struct json_file, 1);
    scan->at = skip_gap(scan->at, scan->window.end);
    if (*scan->at == '{' && !scan->opts->verbatim)
        unwrap(scan, file);
    file->in_array = *scan->at == '[';
    scan->at += file->in_array;
    scan->description = file->in_array ? "a JSON array" : "JSON Lines";
    return AKIN_OK;
}

static bool close_wrappers(struct akin_scan *scan, struct json_file *file) {
    for (; file->wrappers; file->wrappers--) {
        struct akin_json_walk walk = {.json.at = scan->at, .closer = '}', .started = true};
        while (akin_json_step(&walk))
            ;
        scan->at = walk.json.at;
        if (walk.json.problem)
            return akin_scan_fail(scan, scan->at, "invalid JSON after the records: %s", walk.json.problem);
    }
    return true;
}

/* Moves to the next record, past commas and the brackets of the array, or of several arrays in a row. */
static bool find_record(struct akin_scan *scan, struct json_file *file) {
    for (;;) {
        scan->at = skip_gap(scan->at, scan->window.end);
        if (*scan->at == ']' && file->in_array) {
            scan->at++;
            file->in_array = false;
            if (!close_wrappers(scan, file))
                return false;
        } else if (*scan->at == '[' && !file->in_array && *akin_json_space(scan->at + 1) == '{') {
            scan->at++;
            file->in_array = true;
        } else if (*scan->at == ',') {
            scan->at++;
        } else {
            return true;
        }
    }
}

static void add_members(struct akin_scan *scan, struct akin_json_walk *walk, const char **source) {
    while (!scan->problem && akin_json_step(walk)) {
        struct akin_cell cell = {0};
        if (source && *walk->value.data == '{' && akin_json_key_is(walk, "_source")) {
            *source = walk->value.data;
        } else if (akin_json_cell(scan->arena, walk->value, &cell)) {
            cell.name = akin_json_decode(scan->arena, walk->key);
            akin_scan_add(scan, cell);
        }
    }
}

static struct akin_json read_record(struct akin_scan *scan) {
    if (*scan->at != '{')
        return (struct akin_json){scan->at, "expected {, for each record must be an object"};
    /* Elasticsearch's dumps have the document under "_source". */
    const char *source = NULL;
    struct akin_json_walk walk = akin_json_walk(scan->at);
    add_members(scan, &walk, scan->opts->verbatim ? NULL : &source);
    if (source) {
        struct akin_json_walk inner = akin_json_walk(source);
        add_members(scan, &inner, NULL);
    }
    return walk.json;
}

/* The end of a malformed array item, by its brackets and quotes alone; NULL if they do not balance. */
static const char *end_of_item(const char *at, const char *end) {
    size_t depth = 0;
    bool quoted = false;
    for (const char *start = at; at < end; at++) {
        if (quoted) {
            quoted = *at != '\n' && *at != '"';
            at += *at == '\\' && at + 1 < end;
        } else if (depth == 0 && at > start && (*at == ',' || *at == ']')) {
            return at;
        } else {
            quoted = *at == '"';
            depth += *at == '{' || *at == '[';
            depth -= depth && (*at == '}' || *at == ']');
        }
    }
    return NULL;
}

/* The end of a malformed record outside an array: its line, and those after it that plainly go on with it. */
static const char *end_of_lines(const char *at, const char *end) {
    at = akin_line_end(at, end);
    while (at + 1 < end && at[1] && strchr(" \t}\"", at[1]) && *akin_skip_blank(at) != '{')
        at = akin_line_end(at + 1, end);
    return at;
}

static enum akin_step json_next(struct akin_scan *scan, void *state) {
    struct json_file *file = state;
    const char *end = scan->window.end;
    if (!find_record(scan, file))
        return AKIN_STEP_LOST;
    scan->start = scan->at;
    if (scan->at == end && !(file->in_array && scan->window.last))
        return AKIN_STEP_END;
    if (scan->at == end) {
        akin_scan_fail(scan, end, "the array has no closing ]; the file is cut short");
        return AKIN_STEP_LOST;
    }

    struct akin_json json = read_record(scan);
    scan->at = json.at;
    if (!json.problem && !scan->problem)
        return AKIN_STEP_ENTRY;
    const char *resume = file->in_array ? end_of_item(scan->start, end) : end_of_lines(scan->start, end);
    scan->one_line = !file->in_array && resume == akin_line_end(scan->start, end);
    if (resume && json.at > resume && json.at < end && !scan->one_line)
        resume = akin_line_end(json.at, end);
    if (resume && json.at > resume) {
        akin_scan_fail(scan, scan->start, "invalid JSON: the record ends too soon");
    } else {
        const char *newline = memrchr(scan->start, '\n', (size_t)(json.at - scan->start));
        size_t column = (size_t)(json.at - (newline ? newline + 1 : scan->start)) + 1;
        akin_scan_fail(scan, json.at, "invalid JSON at byte %zu of the %s: %s", column, newline ? "line" : "record",
                       json.at == end ? "the file ends within the record" : json.problem);
    }
    if (resume)
        scan->at = resume;
    return resume ? AKIN_STEP_ENTRY : AKIN_STEP_LOST;
}

const struct akin_syntax akin_json_syntax = {
    .name = "json", .typed = true, .matches = json_matches, .open = json_open, .next = json_next};
