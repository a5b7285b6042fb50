/* A file's bytes, decompressed if they start as gzip, zstd or xz. */
#pragma once

#include "lib/base/buf.h"

struct akin_source;

/* "-" is standard input. Messages leave out the path. */
enum akin_code akin_source_open(const char *path, struct akin_source **out, struct akin_err *err);

/* Fills `into` unless the data ends first; *len is set on failure too. Refuses damaged or cut compressed data, and
 * data that expands as no real file does. */
enum akin_code akin_source_read(struct akin_source *source, char *into, size_t room, size_t *len, struct akin_err *err);

/* The share of the file that has been read, or -1 if its size is unknown. */
double akin_source_fraction(const struct akin_source *source);

/* Accepts NULL. */
void akin_source_close(struct akin_source *source);
