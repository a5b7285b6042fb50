/* Finds a table's delimiter and its header row, below any titles. */
#pragma once

#include "cli/read/table_row.h"

/* Sets scan->delimiter, and moves scan->at to the header, or to the first row if the user named the columns. `row`
 * is working space. */
enum akin_code akin_table_layout(struct akin_scan *scan, struct akin_table_row *row, struct akin_err *err);
