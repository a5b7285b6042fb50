/* A file as a sliding window of text: decompressed, in UTF-8, with every line ending made "\n".
 *
 * The window always holds a whole record of the largest size allowed, so parsers work on plain memory and never
 * ask for more. Bytes that do not decode stay invalid, and spoil only the record that they are in. */
#pragma once

#include "cli/read/options.h"

struct akin_window {
    const char *at, *end;   /* the text not yet used; a NUL follows it */
    size_t line;            /* of `at`, from 1 */
    bool last;              /* the file ends at `end` */
    struct akin_err broken; /* if not AKIN_OK, why nothing can be read past `end` */
    const char *encoding;   /* what the file is being read as */
    struct akin_decoder *decoder;
};

/* Fills the window for the first time. Borrows opts and name. Messages leave out the name. */
enum akin_code akin_window_open(struct akin_window *window, const char *path, const char *name,
                                const struct akin_read_opts *opts, struct akin_err *err);

/* Reads on if the window holds less than a record of the largest size. Pointers into it become invalid. */
void akin_window_fill(struct akin_window *window);

/* Uses up the text before `to`. */
void akin_window_advance(struct akin_window *window, const char *to);

/* The line that a place in the window is on. */
size_t akin_window_line(const struct akin_window *window, const char *place);

/* The share of the file that has been read, or -1 if its size is unknown. */
double akin_window_fraction(const struct akin_window *window);

/* Accepts a zeroed window, and one that failed to open. */
void akin_window_close(struct akin_window *window);
