#include "cli/read/table_row.h"

#include <string.h>

/* strcspn, but a NUL within the text is a byte like any other. */
static const char *find_any(const char *at, const char *end, const char *stops) {
    while ((at += strcspn(at, stops)) < end && !*at)
        at++;
    return at;
}

/* The quote that closes a cell whose text starts at `at`, or `end`. */
static const char *closing_quote(const char *at, const char *end, enum akin_quoting quoting, bool *escapes) {
    while ((at = find_any(at, end, quoting == AKIN_QUOTES_ESCAPED ? "\"\\" : "\"")) < end) {
        if (*at == '"' && at[1] != '"')
            break;
        *escapes = true;
        at += at + 1 < end ? 2 : 1;
    }
    return at;
}

static bool fail(struct akin_table_row *row, const char *fault, const char *end, const char *problem) {
    row->problem = problem;
    row->fault = fault;
    row->end = akin_line_end(fault, end);
    return false;
}

bool akin_table_cut(struct akin_table_row *row, const char *at, const char *end, char delimiter,
                    enum akin_quoting quoting) {
    const char stops[] = {delimiter, '\n', '\0'};
    const char *padding = delimiter == ' ' ? "" : " ";
    row->count = row->used = row->filled = 0;
    row->quoting = quoting;
    row->problem = NULL;
    for (;; at++) {
        if (row->count == AKIN_MAX_COLUMNS)
            return fail(row, at, end, "the row has more than 4096 cells");
        struct akin_table_piece *piece = &row->pieces[row->count++];
        const char *start = at + strspn(at, padding);
        piece->escapes = false;
        if (*start == '"' && quoting != AKIN_QUOTES_NONE) {
            const char *close = closing_quote(start + 1, end, quoting, &piece->escapes);
            if (close == end)
                return fail(row, start, end, "a quote is never closed");
            at = close + 1 + strspn(close + 1, padding);
            if (at < end && *at != delimiter && *at != '\n')
                return fail(row, start, end, "text follows a closing quote; within quotes, write \" as \"\"");
            piece->text = akin_trim(akin_between(start + 1, close));
        } else {
            at = find_any(start, end, stops);
            piece->text = akin_trim(akin_between(start, at));
        }
        row->filled += piece->text.len > 0;
        row->used = piece->text.len ? row->count : row->used;
        if (at == end || *at == '\n')
            break;
    }
    row->end = at;
    return true;
}

char *akin_table_text(struct akin_arena *arena, const struct akin_table_row *row, size_t position) {
    const struct akin_table_piece *piece = &row->pieces[position];
    char *text = akin_arena_copy(arena, piece->text.data, piece->text.len);
    size_t len = piece->text.len;
    if (piece->escapes) {
        char *to = text;
        for (const char *at = text; *at; *to++ = *at++)
            at += (*at == '"' && at[1] == '"') ||
                  (*at == '\\' && row->quoting == AKIN_QUOTES_ESCAPED && (at[1] == '"' || at[1] == '\\'));
        *to = '\0';
        len = (size_t)(to - text);
    }
    /* ="007" is how exports keep a spreadsheet from dropping the zeros. */
    if (len >= 3 && strncmp(text, "=\"", 2) == 0 && strchr(text + 2, '"') == text + len - 1) {
        text[len - 1] = '\0';
        return text + 2;
    }
    return text;
}
