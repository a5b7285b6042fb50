#include "lib/base/buf.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/mem.h"

struct akin_bytes akin_bytes_of(const char *text) {
    return (struct akin_bytes){text, strlen(text)};
}

int akin_bytes_compare(struct akin_bytes a, struct akin_bytes b) {
    size_t shared = AKIN_MIN(a.len, b.len);
    int order = shared ? memcmp(a.data, b.data, shared) : 0;
    return order ? order : AKIN_ORDER(a.len, b.len);
}

char *akin_buf_extend(struct akin_buf *buf, size_t len) {
    if (buf->len + len >= buf->capacity)
        buf->data = akin_grow(buf->data, &buf->capacity, buf->len + len + 1, 1);
    buf->len += len;
    buf->data[buf->len] = '\0';
    return buf->data + buf->len - len;
}

void akin_buf_add(struct akin_buf *buf, const void *bytes, size_t len) {
    char *to = akin_buf_extend(buf, len);
    if (len)
        memcpy(to, bytes, len);
}

void akin_buf_text(struct akin_buf *buf, const char *text) {
    akin_buf_add(buf, text, strlen(text));
}

void akin_buf_char(struct akin_buf *buf, char c) {
    *akin_buf_extend(buf, 1) = c;
}

void akin_buf_printf(struct akin_buf *buf, const char *format, ...) {
    va_list args;
    va_start(args, format);
    int len = vsnprintf(NULL, 0, format, args);
    va_end(args);
    assert(len >= 0);
    char *to = akin_buf_extend(buf, (size_t)len);
    va_start(args, format);
    vsnprintf(to, (size_t)len + 1, format, args);
    va_end(args);
}

void akin_buf_u32(struct akin_buf *buf, uint32_t value) {
    akin_buf_add(buf, &value, sizeof value);
}

void akin_buf_u64(struct akin_buf *buf, uint64_t value) {
    akin_buf_add(buf, &value, sizeof value);
}

void akin_buf_varint(struct akin_buf *buf, uint64_t value) {
    for (; value >= 0x80; value >>= 7)
        akin_buf_char(buf, (char)(value | 0x80));
    akin_buf_char(buf, (char)value);
}

void akin_buf_sized(struct akin_buf *buf, struct akin_bytes bytes) {
    akin_buf_varint(buf, bytes.len);
    akin_buf_add(buf, bytes.data, bytes.len);
}

const char *akin_buf_string(const struct akin_buf *buf) {
    return buf->len ? buf->data : "";
}

struct akin_bytes akin_buf_bytes(const struct akin_buf *buf) {
    return (struct akin_bytes){akin_buf_string(buf), buf->len};
}

void akin_buf_clear(struct akin_buf *buf) {
    buf->len = 0;
    if (buf->data)
        buf->data[0] = '\0';
}

void akin_buf_free(struct akin_buf *buf) {
    free(buf->data);
    *buf = (struct akin_buf){0};
}

const char *akin_read_bytes(struct akin_reader *reader, size_t len) {
    if (reader->failed || len > reader->rest.len) {
        reader->failed = true;
        return NULL;
    }
    const char *bytes = reader->rest.data;
    if (len)
        reader->rest = (struct akin_bytes){bytes + len, reader->rest.len - len};
    return bytes;
}

static uint64_t read_number(struct akin_reader *reader, size_t width) {
    uint64_t value = 0;
    const char *bytes = akin_read_bytes(reader, width);
    if (bytes)
        memcpy(&value, bytes, width);
    return value;
}

uint32_t akin_read_u32(struct akin_reader *reader) {
    return (uint32_t)read_number(reader, sizeof(uint32_t));
}

uint64_t akin_read_u64(struct akin_reader *reader) {
    return read_number(reader, sizeof(uint64_t));
}

uint64_t akin_read_varint(struct akin_reader *reader) {
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        uint64_t byte = read_number(reader, 1);
        value |= (byte & 0x7f) << shift;
        if (byte < 0x80)
            return reader->failed ? 0 : value;
    }
    reader->failed = true;
    return 0;
}

struct akin_bytes akin_read_sized(struct akin_reader *reader) {
    size_t len = akin_read_varint(reader);
    const char *bytes = akin_read_bytes(reader, len);
    return bytes ? (struct akin_bytes){bytes, len} : (struct akin_bytes){"", 0};
}
