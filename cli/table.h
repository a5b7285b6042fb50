/* Aligned tables on stdout. Cells are made safe for the terminal. */
#pragma once

#include "cli/terminal.h"
#include "lib/base/arena.h"

struct akin_column {
    const char *title;
    bool right;    /* aligned to the right, as numbers are */
    bool flexible; /* may be cut so that rows fit a terminal; nothing is cut in a file or a pipe */
    enum akin_style style;
};

struct akin_table;

/* Lives in the arena, and copies the array of columns. */
struct akin_table *akin_table_new(struct akin_arena *arena, const struct akin_column *columns, size_t count);

/* Fills the next cell, left to right and then down. */
void akin_table_cell(struct akin_table *table, const char *format, ...) AKIN_PRINTF(2);

/* A line of its own under the last full row, starting at the second column. */
void akin_table_detail(struct akin_table *table, const char *format, ...) AKIN_PRINTF(2);

void akin_table_print(const struct akin_table *table);
