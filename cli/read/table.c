/* CSV and TSV. */
#include <string.h>

#include "cli/read/table_layout.h"
#include "cli/read/tags.h"
#include "lib/base/mem.h"
#include "lib/base/utf8.h"

struct table {
    struct akin_table_row row;
    const char *names[AKIN_MAX_COLUMNS];
    size_t named;             /* up to the last column with a name: the cells that each row must have */
    size_t width;             /* the cells that a row may fill */
    struct akin_bytes header; /* as written, to know it again where files were joined */
};

static const char *describe(char delimiter) {
    switch (delimiter) {
    case '\t':
        return "TSV";
    case ';':
        return "CSV with semicolons";
    case '|':
        return "CSV with | between cells";
    default:
        return "CSV";
    }
}

static void name_columns(struct akin_scan *scan, struct table *table) {
    /* Web of Science heads its columns with the tags of its plain text format. */
    bool tags = table->named > 5 && strcasecmp(table->names[0], "PT") == 0 && strlen(table->names[1]) == 2;
    for (size_t i = 0; i < table->width; i++) {
        const struct akin_tag *tag = tags ? akin_tag_find(akin_wos_tags, table->names[i]) : NULL;
        const char *name = tag ? tag->name : table->names[i];
        size_t earlier = 0;
        while (earlier < i && strcmp(table->names[earlier], name) != 0)
            earlier++;
        if (!*name || earlier < i)
            name = akin_arena_printf(&scan->lasting, "%s %zu", *name ? name : "column", i + 1);
        table->names[i] = name;
    }
}

static enum akin_code read_header(struct akin_scan *scan, struct table *table, struct akin_err *err) {
    struct akin_table_row *row = &table->row;
    akin_table_cut(row, scan->at, scan->window.end, scan->delimiter, AKIN_QUOTES_DOUBLED);
    size_t len = (size_t)(row->end - scan->at);
    size_t line = akin_window_line(&scan->window, scan->at);
    if (len > AKIN_MAX_ENTRY_BYTES / 8 || (row->end == scan->window.end && !scan->window.last))
        return akin_fail(err, AKIN_INVALID, "the header on line %zu is longer than 1 MiB", line);
    if (!akin_utf8_valid(scan->at, len))
        return akin_fail(err, AKIN_INVALID,
                         "the header on line %zu is not %s text; if it has another encoding, name it with --encoding",
                         line, scan->window.encoding);
    table->header = (struct akin_bytes){akin_arena_copy(&scan->lasting, scan->at, len), len};
    table->named = row->used;
    table->width = row->count;
    for (size_t i = 0; i < row->count; i++)
        table->names[i] = akin_table_text(&scan->lasting, row, i);
    name_columns(scan, table);
    scan->at = akin_line_next(row->end, scan->window.end);
    return AKIN_OK;
}

static enum akin_code table_open(struct akin_scan *scan, void **state, struct akin_err *err) {
    struct table *table = *state = akin_arena_alloc(&scan->lasting, 1, sizeof *table);
    struct akin_strings given = scan->opts->columns;
    table->named = table->width = AKIN_MIN(given.count, AKIN_MAX_COLUMNS);
    table->header = akin_bytes_of("");
    for (size_t i = 0; i < table->width; i++)
        table->names[i] = given.items[i];
    if (akin_skip_blank(scan->at) == scan->window.end) {
        scan->delimiter = ',';
        return AKIN_OK;
    }
    AKIN_TRY(akin_table_layout(scan, &table->row, err));
    scan->description = describe(scan->delimiter);
    return given.count ? AKIN_OK : read_header(scan, table, err);
}

static bool fits(const struct akin_scan *scan, const struct table *table, enum akin_quoting quoting,
                 struct akin_table_row *row) {
    return akin_table_cut(row, scan->start, scan->window.end, scan->delimiter, quoting) && row->used <= table->width &&
           (row->count >= table->named || !row->filled || scan->opts->short_rows);
}

/* A row that does not fit by the standard's rules may fit by another program's. */
static bool cut_row(struct akin_scan *scan, struct table *table) {
    struct akin_table_row *row = &table->row;
    bool bare = scan->delimiter == '\t' || scan->delimiter == '\n';
    if (fits(scan, table, AKIN_QUOTES_DOUBLED, row) || fits(scan, table, AKIN_QUOTES_ESCAPED, row) ||
        (bare && fits(scan, table, AKIN_QUOTES_NONE, row)))
        return true;
    fits(scan, table, AKIN_QUOTES_DOUBLED, row);
    if (row->problem)
        return akin_scan_fail(scan, row->fault, "%s", row->problem);
    if (row->count > table->named)
        return akin_scan_fail(scan, scan->start,
                              "the row has %zu cells and the header %zu; quote any cell that holds \"%c\"", row->used,
                              table->named, scan->delimiter);
    return akin_scan_fail(scan, scan->start,
                          "the row has only %zu of the header's %zu cells; if the rest are empty, give --short-rows",
                          row->count, table->named);
}

static enum akin_step table_next(struct akin_scan *scan, void *state) {
    struct table *table = state;
    const struct akin_table_row *row = &table->row;
    const char *end = scan->window.end;
    for (;; scan->at = akin_line_next(row->end, end)) {
        scan->at += strspn(scan->at, "\n");
        scan->at += strncmp(scan->at, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
        if (scan->at == end)
            return AKIN_STEP_END;
        scan->start = scan->at;
        if (!cut_row(scan, table) ||
            (row->filled && akin_bytes_compare(akin_between(scan->start, row->end), table->header)))
            break;
    }
    for (size_t i = 0; i < row->used && !scan->problem; i++) {
        char *text = row->pieces[i].text.len ? akin_table_text(scan->arena, row, i) : NULL;
        /* \N and NULL are how databases write a missing value. */
        if (text && *text && strcmp(text, "\\N") != 0 && strcmp(text, "NULL") != 0)
            akin_scan_add(scan, (struct akin_cell){.name = table->names[i], .value = akin_text_value(text)});
    }
    scan->at = row->end;
    scan->one_line = row->end == akin_line_end(scan->start, end);
    return AKIN_STEP_ENTRY;
}

const struct akin_syntax akin_table_syntax = {.name = "csv", .open = table_open, .next = table_next};
