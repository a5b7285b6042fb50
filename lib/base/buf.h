/* Byte strings: a borrowed view, a growing buffer and a bounds-checked reader. Numbers are little-endian. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/err.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "stored arrays are little-endian");

struct akin_bytes {
    const char *data;
    size_t len;
};

struct akin_bytes akin_bytes_of(const char *text);
/* Byte order, a prefix first: the order of ids. */
int akin_bytes_compare(struct akin_bytes a, struct akin_bytes b);

/* Start zeroed. Once anything was added, a NUL follows the contents. */
struct akin_buf {
    char *data;
    size_t len, capacity;
};

/* Lengthens the buffer and returns the new, uninitialized part. */
char *akin_buf_extend(struct akin_buf *buf, size_t len);
void akin_buf_add(struct akin_buf *buf, const void *bytes, size_t len);
void akin_buf_text(struct akin_buf *buf, const char *text);
void akin_buf_char(struct akin_buf *buf, char c);
void akin_buf_printf(struct akin_buf *buf, const char *format, ...) AKIN_PRINTF(2);
void akin_buf_u32(struct akin_buf *buf, uint32_t value);
void akin_buf_u64(struct akin_buf *buf, uint64_t value);
void akin_buf_varint(struct akin_buf *buf, uint64_t value);
/* A varint length, then the bytes. */
void akin_buf_sized(struct akin_buf *buf, struct akin_bytes bytes);
/* The contents as a C string, also when empty. */
const char *akin_buf_string(const struct akin_buf *buf);
struct akin_bytes akin_buf_bytes(const struct akin_buf *buf);
void akin_buf_clear(struct akin_buf *buf);
void akin_buf_free(struct akin_buf *buf);

/* A read past the end sets `failed` and gives zero or NULL, so callers may check once, after the last read. */
struct akin_reader {
    struct akin_bytes rest;
    bool failed;
};

const char *akin_read_bytes(struct akin_reader *reader, size_t len);
uint32_t akin_read_u32(struct akin_reader *reader);
uint64_t akin_read_u64(struct akin_reader *reader);
uint64_t akin_read_varint(struct akin_reader *reader);
struct akin_bytes akin_read_sized(struct akin_reader *reader);
