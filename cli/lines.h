/* Reads a file or standard input by lines, and lets the caller act on what has arrived before waiting for more. */
#pragma once

#include "lib/base/buf.h"

struct akin_lines {
    const char *name; /* for messages */
    size_t number;    /* of the line last returned, from 1 */
    bool ended;       /* the input has no more; lines may still be waiting to be taken */
    int fd;
    size_t longest;
    struct akin_buf text;
    size_t taken, searched; /* offsets in text */
};

/* "-" is standard input. A line of more than `longest` bytes is an error. Close it whatever the result. */
enum akin_code akin_lines_open(struct akin_lines *lines, const char *path, size_t longest, struct akin_err *err);

/* Waits for more input. Call it once every waiting line has been taken; those lines become invalid. */
enum akin_code akin_lines_fill(struct akin_lines *lines, struct akin_err *err);

/* The next line that is not blank, without its ending or a byte-order mark; false if no whole one has arrived. */
bool akin_lines_take(struct akin_lines *lines, struct akin_bytes *line);

void akin_lines_close(struct akin_lines *lines);
