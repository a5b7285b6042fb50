#include "cli/read/table_layout.h"

#include <string.h>

#include "cli/read/numbers.h"
#include "cli/read/vocabulary.h"
#include "lib/base/mem.h"
#include "lib/base/utf8.h"

enum {
    SURVEYED_ROWS = 60,
    HEADER_ROWS = 30,
    TITLE_ROWS = 10,
    MAX_NAME_BYTES = 200,
    NAMES_LOOKED_AT = 100,
    SHOWN_BYTES = 60
};

struct row_shape {
    const char *start;
    size_t count, used, filled;
    size_t known;   /* cells that are common names of columns */
    bool namelike;  /* no cell is a number or long */
    bool after_gap; /* an empty row is above it */
};

struct candidate {
    struct row_shape shape;
    char delimiter;
    size_t support; /* rows below that fit under it */
    bool doubtful;  /* another row could as well be the header, or there may be none */
};

static struct row_shape shape_of(const struct akin_table_row *row, const char *start, bool as_header) {
    struct row_shape shape = {start, row->count, row->used, row->filled, .namelike = as_header};
    struct akin_arena arena = {0};
    for (size_t i = 0; i < AKIN_MIN(row->used, NAMES_LOOKED_AT) && as_header; i++) {
        bool brief = row->pieces[i].text.len <= MAX_NAME_BYTES;
        const char *text = brief ? akin_table_text(&arena, row, i) : "";
        double number;
        shape.known += akin_is_common_name(akin_name_key(&arena, text));
        shape.namelike = shape.namelike && brief && !akin_number_of(text, '.', &number);
    }
    akin_arena_free(&arena);
    return shape;
}

static size_t survey(const struct akin_scan *scan, struct akin_table_row *row, char delimiter,
                     struct row_shape *shapes) {
    const char *end = scan->window.end;
    size_t count = 0;
    size_t faults = 0;
    bool gap = false;
    for (const char *at = scan->at; at < end && count + faults < SURVEYED_ROWS; at = akin_line_next(row->end, end)) {
        if (!akin_table_cut(row, at, end, delimiter, AKIN_QUOTES_DOUBLED)) {
            faults++;
        } else if (row->filled) {
            shapes[count] = shape_of(row, at, count < HEADER_ROWS);
            shapes[count++].after_gap = gap;
        }
        gap = !row->filled;
    }
    return count;
}

/* Common names outweigh all else; then a row that is mostly filled, which one of group titles is not. */
static bool is_better(const struct candidate *a, const struct candidate *b) {
    const size_t merits[][2] = {
        {a->shape.known >= 2, b->shape.known >= 2},
        {a->support > 0, b->support > 0},
        {a->shape.filled * 3 >= a->shape.used * 2, b->shape.filled * 3 >= b->shape.used * 2},
        {a->support, b->support},
        {a->shape.known, b->shape.known},
        {a->delimiter != b->delimiter && a->shape.filled > b->shape.filled, false},
    };
    for (size_t i = 0; i < AKIN_COUNT(merits) && b->shape.start; i++)
        if (merits[i][0] != merits[i][1])
            return merits[i][0] > merits[i][1];
    return !b->shape.start;
}

static void consider(const struct akin_scan *scan, struct akin_table_row *row, char delimiter, struct candidate *best) {
    struct row_shape shapes[SURVEYED_ROWS];
    size_t count = survey(scan, row, delimiter, shapes);
    bool told = scan->opts->header_line || scan->opts->columns.count;
    for (size_t i = 0; i < AKIN_MIN(count, told ? 1 : HEADER_ROWS); i++) {
        struct candidate candidate = {.shape = shapes[i], .delimiter = delimiter};
        if (shapes[i].used < 2 || !(told || shapes[i].namelike || shapes[i].known >= (i ? 2 : 1)))
            continue;
        for (size_t j = i + 1; j < count; j++)
            candidate.support += shapes[j].used <= shapes[i].used && shapes[j].count >= shapes[i].used;
        for (size_t j = 0; j < i; j++)
            candidate.doubtful |= shapes[j].count == shapes[i].count && shapes[j].filled >= shapes[i].filled;
        /* Lines such as "Exported by,Ada" above a narrow table look like a table themselves. */
        for (size_t j = i + 1; j < AKIN_MIN(count, i + TITLE_ROWS) && !told && !shapes[i].known; j++)
            candidate.doubtful |= shapes[j].after_gap && shapes[j].namelike && shapes[j].used >= shapes[i].used;
        if (is_better(&candidate, best))
            *best = candidate;
    }
}

/* Any text would pass for a table of one column, so its header must be a common name. */
static bool is_one_column(const struct akin_scan *scan, struct akin_table_row *row, const struct candidate *best) {
    const char *start = akin_skip_blank(scan->at);
    if (scan->opts->columns.count)
        return scan->opts->columns.count == 1;
    if (!akin_table_cut(row, start, scan->window.end, '\n', AKIN_QUOTES_DOUBLED))
        return false;
    if (!best->shape.start && scan->opts->format)
        return true;
    return shape_of(row, start, true).known && best->shape.known < 2 && best->shape.start != start;
}

static char given_delimiter(struct akin_scan *scan) {
    const struct akin_read_opts *opts = scan->opts;
    char delimiter = (char)(opts->format && strcmp(opts->format, "tsv") == 0 ? '\t' : 0);
    /* Excel's own hint. */
    const char *hint = scan->at + (*scan->at == '"');
    if (strncasecmp(hint, "sep=", 4) == 0 && hint[4] && strchr(",;\t|", hint[4])) {
        delimiter = hint[4];
        scan->at = akin_line_next(hint, scan->window.end);
    }
    return (char)(opts->delimiter ? opts->delimiter : delimiter);
}

static enum akin_code go_to_line(struct akin_scan *scan, size_t wanted, struct akin_err *err) {
    const char *end = scan->window.end;
    for (size_t line = akin_window_line(&scan->window, scan->at); line < wanted && scan->at < end; line++)
        scan->at = akin_line_next(scan->at, end);
    return scan->at < end ? AKIN_OK : akin_fail(err, AKIN_INVALID, "--header-line %zu is past the first rows", wanted);
}

static enum akin_code no_header(const struct akin_scan *scan, struct akin_err *err) {
    const char *start = akin_skip_blank(scan->at);
    struct akin_bytes line = akin_between(start, akin_line_end(start, scan->window.end));
    size_t number = akin_window_line(&scan->window, start);
    if (line.len > AKIN_MAX_ENTRY_BYTES / 2)
        return akin_fail(err, AKIN_INVALID, "line %zu is longer than 4 MiB, and a record may have at most 1 MiB",
                         number);
    if (!akin_utf8_valid(line.data, line.len))
        return akin_fail(err, AKIN_INVALID,
                         "line %zu is not %s text; if it has another encoding, name it with --encoding", number,
                         scan->window.encoding);
    return akin_fail(err, AKIN_INVALID,
                     "line %zu, \"%.*s\", starts neither JSON, BibTeX, RIS nor a table with a header; for a table, "
                     "give --header-line N, or --columns NAME,... if it has no header",
                     number, (int)AKIN_MIN(line.len, SHOWN_BYTES), line.data);
}

static void note_titles(const struct akin_scan *scan, const char *header) {
    const char *first = scan->at + strspn(scan->at, " \t\n,;|");
    if (first < header)
        akin_read_note(scan->opts,
                       "%s: the header is on line %zu; left out above it (--header-line changes that): %.*s",
                       scan->name, akin_window_line(&scan->window, header),
                       (int)AKIN_MIN(akin_line_end(first, header) - first, SHOWN_BYTES), first);
}

enum akin_code akin_table_layout(struct akin_scan *scan, struct akin_table_row *row, struct akin_err *err) {
    const char given[] = {given_delimiter(scan), '\0'};
    if (scan->opts->header_line)
        AKIN_TRY(go_to_line(scan, scan->opts->header_line, err));
    struct candidate best = {0};
    for (const char *delimiter = *given ? given : ",\t;|"; *delimiter; delimiter++)
        consider(scan, row, *delimiter, &best);
    if (is_one_column(scan, row, &best)) {
        scan->delimiter = '\n';
        scan->at = akin_skip_blank(scan->at);
        return AKIN_OK;
    }
    if (!best.shape.start || (best.doubtful && best.shape.known < 2))
        return no_header(scan, err);
    scan->delimiter = best.delimiter;
    if (!scan->opts->columns.count) {
        note_titles(scan, best.shape.start);
        scan->at = best.shape.start;
        if (!best.shape.known && !scan->opts->header_line)
            akin_read_note(scan->opts, "%s: line %zu is taken for the header; if there is none, give --columns",
                           scan->name, akin_window_line(&scan->window, scan->at));
    }
    return AKIN_OK;
}
