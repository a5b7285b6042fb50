/* Text and figures as people read them. */
#pragma once

#include <stdarg.h>

#include "lib/base/buf.h"

/* Appends the text as one line that a terminal only displays: tabs and line breaks become spaces, and the rest goes
 * through akin_escape_controls. */
void akin_format_safe(struct akin_buf *out, struct akin_bytes text);

/* The same for a printf format. */
void akin_format_safe_va(struct akin_buf *out, const char *format, va_list args) __attribute__((format(printf, 2, 0)));

/* The columns that safe text takes on a terminal. */
size_t akin_text_width(const char *safe_text);

/* Appends safe text, cut with an ellipsis if it is wider than `width`. Returns the columns added. */
size_t akin_format_fit(struct akin_buf *out, const char *safe_text, size_t width);

/* Returned by value, for use within one expression: akin_say("%s records", akin_format_count(n).text). */
struct akin_figure {
    char text[32];
};

struct akin_figure akin_format_count(uint64_t count);         /* 100,000 */
struct akin_figure akin_format_size(uint64_t bytes);          /* 12.3 MB */
struct akin_figure akin_format_duration(int64_t nanoseconds); /* 0.42 ms, 3.1 s, 2 min 5 s */

/* "" for one and "s" otherwise. */
static inline const char *akin_plural(uint64_t count) {
    return count == 1 ? "" : "s";
}
