#include "cli/read/entries.h"

#include <string.h>

#include "lib/base/mem.h"
#include "lib/base/utf8.h"

enum {
    HEAD_BYTES = 64 << 10,         /* what a format is told by */
    MAX_SKIPPED_BYTES = 256 << 20, /* of one overlong line */
    SHOWN_BYTES = 1 << 10,         /* of such a line, as the text of its entry */
};

/* In the order tried; anything may be a table. */
static const struct akin_syntax *const syntaxes[] = {&akin_json_syntax, &akin_tagged_syntax, &akin_bibtex_syntax,
                                                     &akin_table_syntax};

static const struct akin_syntax *choose_syntax(const struct akin_scan *scan) {
    struct akin_bytes head = {scan->at, AKIN_MIN((size_t)(scan->window.end - scan->at), HEAD_BYTES)};
    const char *format = scan->opts->format;
    for (size_t i = 0; i + 1 < AKIN_COUNT(syntaxes); i++)
        if (format ? strncmp(format, syntaxes[i]->name, strlen(syntaxes[i]->name)) == 0 : syntaxes[i]->matches(head))
            return syntaxes[i];
    return &akin_table_syntax;
}

enum akin_code akin_entries_open(struct akin_entries *entries, const char *path, const char *name,
                                 const struct akin_read_opts *opts, struct akin_carried *carried,
                                 struct akin_err *err) {
    *entries = (struct akin_entries){.scan = {.opts = opts, .name = name, .carried = carried}};
    struct akin_scan *scan = &entries->scan;
    if (akin_window_open(&scan->window, path, name, opts, err) != AKIN_OK)
        return akin_err_wrap(err, "%s", name);
    scan->arena = &scan->lasting;
    scan->at = scan->window.at;
    while (strncmp(scan->at, "\xef\xbb\xbf", 3) == 0)
        scan->at += 3;
    entries->syntax = choose_syntax(scan);
    if (entries->syntax->open(scan, &entries->state, err) != AKIN_OK) {
        if (scan->window.broken.code != AKIN_OK)
            *err = scan->window.broken;
        return akin_err_wrap(err, "%s", name);
    }
    akin_window_advance(&scan->window, scan->at);
    return AKIN_OK;
}

static enum akin_code fail_at(const struct akin_scan *scan, const char *place, const char *problem,
                              struct akin_err *err) {
    return akin_fail(err, AKIN_INVALID, "%s:%zu: %s", scan->name, akin_window_line(&scan->window, place), problem);
}

static enum akin_code leave_line(struct akin_entries *entries, struct akin_err *err) {
    struct akin_window *window = &entries->scan.window;
    for (size_t skipped = 0; entries->within_line;) {
        akin_window_fill(window);
        const char *end = akin_line_end(window->at, window->end);
        skipped += (size_t)(end - window->at);
        akin_window_advance(window, end);
        entries->within_line = end == window->end && !window->last && window->broken.code == AKIN_OK;
        if (skipped > MAX_SKIPPED_BYTES)
            return fail_at(&entries->scan, end, "the line is longer than 256 MiB", err);
    }
    return AKIN_OK;
}

/* The parser came to the end of the window, but the file does not end there. */
static enum akin_code overrun(struct akin_entries *entries, enum akin_step step, struct akin_err *err) {
    struct akin_scan *scan = &entries->scan;
    if (scan->window.broken.code != AKIN_OK)
        return fail_at(scan, scan->start, scan->window.broken.message, err);
    if (step == AKIN_STEP_END)
        return fail_at(scan, scan->window.at, "no record starts in the next 8 MiB", err);
    scan->problem = NULL;
    if (!scan->one_line)
        return fail_at(
            scan, scan->start,
            "the record does not end within 8 MiB, and may have at most 1 MiB; is a quote or bracket left open?", err);
    akin_scan_fail(scan, scan->start, "the line is longer than 8 MiB, and a record may have at most 1 MiB");
    entries->within_line = true;
    return AKIN_OK;
}

/* Text that does not decode explains any other problem, so it takes that one's place. */
static void check_encoding(struct akin_scan *scan) {
    size_t len = (size_t)(scan->at - scan->start);
    const char *fault = scan->start + akin_utf8_prefix(scan->start, len);
    if (fault == scan->at)
        return;
    scan->problem = NULL;
    if (!*fault)
        akin_scan_fail(scan, fault, "the text holds a NUL byte");
    else
        akin_scan_fail(scan, fault,
                       "the text is not valid %s; if the file has another encoding, name it with --encoding",
                       scan->window.encoding);
}

enum akin_code akin_entries_next(struct akin_entries *entries, struct akin_arena *arena, struct akin_entry *entry,
                                 struct akin_err *err) {
    struct akin_scan *scan = &entries->scan;
    struct akin_window *window = &scan->window;
    *entry = (struct akin_entry){0};
    AKIN_TRY(leave_line(entries, err));
    akin_window_fill(window);
    scan->arena = arena;
    scan->at = scan->start = window->at;
    scan->problem = NULL;
    scan->one_line = false;
    scan->count = 0;

    enum akin_step step = entries->syntax->next(scan, entries->state);
    if (scan->at == window->end && !window->last)
        AKIN_TRY(overrun(entries, step, err));
    else if (step == AKIN_STEP_LOST)
        return fail_at(scan, scan->fault, scan->problem, err);
    else if (step == AKIN_STEP_ENTRY)
        check_encoding(scan);
    if (step == AKIN_STEP_END) {
        akin_window_advance(window, scan->at);
        return AKIN_OK;
    }

    akin_window_advance(window, scan->start);
    entry->line = window->line;
    entry->text = akin_between(scan->start, scan->at);
    if (entries->within_line)
        entry->text.len = AKIN_MIN(entry->text.len, SHOWN_BYTES);
    if (scan->problem) {
        entry->problem = scan->problem;
        entry->problem_line = akin_window_line(window, scan->fault);
    } else {
        entry->count = scan->count;
    }
    entry->cells = akin_arena_copy(arena, scan->cells, entry->count * sizeof *scan->cells);
    akin_window_advance(window, scan->at);
    return AKIN_OK;
}

void akin_entries_close(struct akin_entries *entries) {
    akin_window_close(&entries->scan.window);
    akin_arena_free(&entries->scan.lasting);
    akin_buf_free(&entries->scan.scratch);
    free(entries->scan.cells);
    *entries = (struct akin_entries){0};
}
