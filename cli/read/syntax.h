/* The file formats. Each turns text into entries: named cells that do not belong to any collection yet. */
#pragma once

#include "akin/v1/akin.pb-c.h"
#include "cli/read/window.h"

enum { AKIN_MAX_COLUMNS = 4096, AKIN_MAX_LIST_ITEMS = 50000 };

struct akin_cell {
    const char *name;            /* lives as long as the entry */
    Akin__V1__Value value;       /* never unset: a null is no cell */
    char *spelling;              /* the JSON text of a value that is neither text nor texts */
    struct akin_column_use *use; /* for the mapping's own use */
};

/* One record as a file has it. */
struct akin_entry {
    struct akin_cell *cells;
    size_t count;
    size_t line;
    struct akin_bytes text; /* valid until the next entry is read */
    const char *problem;    /* why it cannot be used, or NULL */
    size_t problem_line;
};

/* What one file leaves for the next: BibTeX libraries keep their @string macros in a file of their own. Start zeroed.
 */
struct akin_carried {
    struct akin_arena arena;
    void *macros;
};

/* A parser's surroundings, and the entry that it is making. */
struct akin_scan {
    struct akin_carried *carried;
    const struct akin_read_opts *opts;
    const char *name;          /* of the file, for notes */
    struct akin_window window; /* parsers leave it as it is */
    struct akin_arena lasting; /* lives as long as the file is open */
    const char *description;   /* of the format as found, such as "CSV with semicolons" */
    char delimiter;            /* of a table */
    struct akin_arena *arena;  /* for the entry */
    struct akin_buf scratch;
    const char *at;              /* moves on as the parser reads */
    const char *start;           /* of the entry */
    const char *problem, *fault; /* what is wrong with it, and where */
    bool one_line;               /* it is known to end with its line */
    struct akin_cell *cells;
    size_t count, capacity;
};

enum akin_step {
    AKIN_STEP_ENTRY, /* from scan->start to scan->at, with cells or a problem */
    AKIN_STEP_END,
    AKIN_STEP_LOST, /* a problem that leaves no way to find the next entry */
};

/* A parser treats the window's end as the file's. If it gets there and the file goes on, its result is not used. */
struct akin_syntax {
    const char *name;
    bool typed;     /* the file says what is a number and what a list, and its keys are meant as field names */
    bool scholarly; /* it always holds publications */
    bool (*matches)(struct akin_bytes head);
    /* Reads what precedes the first entry. *state lives in scan->lasting. */
    enum akin_code (*open)(struct akin_scan *scan, void **state, struct akin_err *err);
    enum akin_step (*next)(struct akin_scan *scan, void *state);
};

extern const struct akin_syntax akin_json_syntax, akin_bibtex_syntax, akin_tagged_syntax, akin_table_syntax;

/* Records a problem, unless the entry has one already. Returns false. */
bool akin_scan_fail(struct akin_scan *scan, const char *fault, const char *format, ...) AKIN_PRINTF(3);

/* Adds a cell, or records a problem if there are too many. */
void akin_scan_add(struct akin_scan *scan, struct akin_cell cell);

/* Adds a text cell, trimmed and copied, unless it is blank. */
void akin_scan_text(struct akin_scan *scan, const char *name, struct akin_bytes text);

/* Adds text that lives in scan->arena to the cell of that name. The cell is a list if `list` says so, or once it
 * gets a second, different text. */
void akin_scan_item(struct akin_scan *scan, const char *name, char *text, bool list);

/* The newline that ends the line at `at`, or `end`. */
const char *akin_line_end(const char *at, const char *end);

/* The start of the next line, or `end`. */
const char *akin_line_next(const char *at, const char *end);

/* Passes over spaces, line ends and byte-order marks, which `cat` leaves within a file. */
const char *akin_skip_blank(const char *at);

/* Without white space, no-break spaces included, at either end. */
struct akin_bytes akin_trim(struct akin_bytes text);

static inline struct akin_bytes akin_between(const char *start, const char *end) {
    return (struct akin_bytes){start, (size_t)(end - start)};
}

Akin__V1__Value akin_text_value(char *text);
Akin__V1__Value akin_texts_value(struct akin_arena *arena, struct akin_strings texts);

/* Appends to a list that only this function has grown. */
void akin_strings_add(struct akin_arena *arena, struct akin_strings *list, char *item);

/* Adds the text, trimmed and copied, unless it is blank. */
void akin_strings_add_text(struct akin_arena *arena, struct akin_strings *list, struct akin_bytes text);
