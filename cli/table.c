#include "cli/table.h"

#include <assert.h>

#include "cli/format.h"
#include "lib/base/mem.h"

enum { GAP = 2, NARROWEST = 10 };

struct row {
    struct row *next;
    const char **cells; /* NULL in a detail line */
    const char *detail;
};

struct akin_table {
    struct akin_arena *arena;
    struct akin_column *columns;
    size_t count;
    size_t *widths;  /* of each column's widest cell */
    struct row head; /* holds nothing; the titles follow it */
    struct row *last;
    size_t filled; /* cells in the last row; 0 once it is full */
};

struct akin_table *akin_table_new(struct akin_arena *arena, const struct akin_column *columns, size_t count) {
    struct akin_table *table = AKIN_NEW(arena, struct akin_table, 1);
    table->arena = arena;
    table->columns = akin_arena_copy(arena, columns, count * sizeof *columns);
    table->count = count;
    table->widths = AKIN_NEW(arena, size_t, count);
    table->last = &table->head;
    for (size_t i = 0; i < count; i++)
        akin_table_cell(table, "%s", columns[i].title);
    return table;
}

static struct row *add_row(struct akin_table *table) {
    table->last = table->last->next = AKIN_NEW(table->arena, struct row, 1);
    return table->last;
}

__attribute__((format(printf, 2, 0))) static const char *safe_copy(struct akin_arena *arena, const char *format,
                                                                   va_list args) {
    struct akin_buf text = {0};
    akin_format_safe_va(&text, format, args);
    const char *copy = akin_arena_strdup(arena, akin_buf_string(&text));
    akin_buf_free(&text);
    return copy;
}

void akin_table_cell(struct akin_table *table, const char *format, ...) {
    va_list args;
    va_start(args, format);
    const char *text = safe_copy(table->arena, format, args);
    va_end(args);

    size_t column = table->filled, width = akin_text_width(text);
    if (column == 0)
        add_row(table)->cells = AKIN_NEW(table->arena, const char *, table->count);
    table->last->cells[column] = text;
    table->widths[column] = AKIN_MAX(table->widths[column], width);
    table->filled = (column + 1) % table->count;
}

void akin_table_detail(struct akin_table *table, const char *format, ...) {
    assert(table->filled == 0);
    va_list args;
    va_start(args, format);
    add_row(table)->detail = safe_copy(table->arena, format, args);
    va_end(args);
}

/* Narrows the flexible columns, widest first, until a row fits. */
static size_t *fit_widths(const struct akin_table *table, size_t room) {
    size_t *widths = AKIN_NEW(table->arena, size_t, table->count);
    size_t total = GAP * (table->count - 1);
    for (size_t i = 0; i < table->count; i++) {
        widths[i] = table->columns[i].flexible ? AKIN_MIN(table->widths[i], room) : table->widths[i];
        total += widths[i];
    }
    for (; total > room; total--) {
        size_t *widest = NULL;
        for (size_t i = 0; i < table->count; i++)
            if (table->columns[i].flexible && widths[i] > NARROWEST && (!widest || widths[i] >= *widest))
                widest = &widths[i];
        if (!widest)
            break;
        --*widest;
    }
    return widths;
}

static void format_cells(struct akin_buf *line, const struct akin_table *table, const struct row *row,
                         const size_t *widths) {
    struct akin_buf cell = {0};
    size_t spaces = 0; /* held back, so that no line ends in any */
    for (size_t i = 0; i < table->count; i++) {
        const struct akin_column *column = &table->columns[i];
        akin_buf_clear(&cell);
        size_t padding = widths[i] - akin_format_fit(&cell, row->cells[i], widths[i]);
        spaces += column->right ? padding : 0;
        if (cell.len > 0) {
            akin_buf_printf(line, "%*s", (int)spaces, "");
            akin_styled(line, stdout, row == table->head.next ? AKIN_DIM : column->style, cell.data);
            spaces = 0;
        }
        spaces += GAP + (column->right ? 0 : padding);
    }
    akin_buf_free(&cell);
}

static void format_detail(struct akin_buf *line, const char *detail, size_t indent, size_t room) {
    if (!*detail)
        return;
    akin_buf_printf(line, "%*s", (int)indent, "");
    akin_format_fit(line, detail, room > indent + NARROWEST ? room - indent : NARROWEST);
}

void akin_table_print(const struct akin_table *table) {
    assert(table->filled == 0);
    size_t terminal = akin_terminal_width(stdout), room = terminal ? terminal : SIZE_MAX;
    const size_t *widths = fit_widths(table, room);
    struct akin_buf line = {0};
    for (const struct row *row = table->head.next; row; row = row->next) {
        akin_buf_clear(&line);
        if (row->cells)
            format_cells(&line, table, row, widths);
        else
            format_detail(&line, row->detail, widths[0] + GAP, room);
        akin_buf_char(&line, '\n');
        akin_out_bytes(akin_buf_bytes(&line));
    }
    akin_buf_free(&line);
}
