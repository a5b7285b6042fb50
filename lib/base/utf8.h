/* What Akin accepts as text: UTF-8 without NUL. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The length of the longest prefix that is text. */
size_t akin_utf8_prefix(const char *bytes, size_t len);

static inline bool akin_utf8_valid(const char *bytes, size_t len) {
    return akin_utf8_prefix(bytes, len) == len;
}
