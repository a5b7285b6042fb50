#include "cli/format.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <utf8proc.h>

#include "lib/base/clock.h"
#include "lib/base/escape.h"
#include "lib/base/mem.h"

void akin_format_safe(struct akin_buf *out, struct akin_bytes text) {
    size_t start = 0;
    for (size_t at = 0; at < text.len; at++) {
        if (text.data[at] == '\t' || text.data[at] == '\n' || text.data[at] == '\r') {
            akin_escape_controls(out, (struct akin_bytes){text.data + start, at - start});
            akin_buf_char(out, ' ');
            start = at + 1;
        }
    }
    if (start < text.len)
        akin_escape_controls(out, (struct akin_bytes){text.data + start, text.len - start});
}

void akin_format_safe_va(struct akin_buf *out, const char *format, va_list args) {
    char *text;
    int len = vasprintf(&text, format, args);
    if (len < 0)
        abort();
    akin_format_safe(out, (struct akin_bytes){text, (size_t)len});
    free(text);
}

/* The length of the longest prefix that takes at most `most` columns; *width is what it takes. */
static size_t prefix_within(const char *text, size_t most, size_t *width) {
    size_t len = strlen(text), at = 0;
    for (*width = 0; at < len;) {
        int32_t code;
        utf8proc_ssize_t size = utf8proc_iterate((const uint8_t *)text + at, (utf8proc_ssize_t)(len - at), &code);
        size_t columns = code < 0 ? 1 : (size_t)utf8proc_charwidth(code);
        if (*width + columns > most)
            break;
        *width += columns;
        at += (size_t)AKIN_MAX(size, 1);
    }
    return at;
}

size_t akin_text_width(const char *safe_text) {
    size_t width;
    prefix_within(safe_text, SIZE_MAX, &width);
    return width;
}

size_t akin_format_fit(struct akin_buf *out, const char *safe_text, size_t width) {
    size_t used, len = prefix_within(safe_text, width, &used);
    if (!safe_text[len] || width == 0) {
        akin_buf_add(out, safe_text, len);
        return used;
    }
    akin_buf_add(out, safe_text, prefix_within(safe_text, width - 1, &used));
    akin_buf_text(out, "…");
    return used + 1;
}

struct akin_figure akin_format_count(uint64_t count) {
    struct akin_figure figure = {{0}};
    char digits[24], *out = figure.text;
    int len = snprintf(digits, sizeof digits, "%" PRIu64, count);
    for (int i = 0; i < len; i++) {
        if (i > 0 && (len - i) % 3 == 0)
            *out++ = ',';
        *out++ = digits[i];
    }
    return figure;
}

struct akin_figure akin_format_size(uint64_t bytes) {
    static const char *const units[] = {"B", "kB", "MB", "GB", "TB", "PB", "EB"};
    double size = (double)bytes;
    size_t unit = 0;
    for (; size >= 999.95; unit++)
        size /= 1000;
    struct akin_figure figure;
    snprintf(figure.text, sizeof figure.text, "%.*f %s", unit > 0, size, units[unit]);
    return figure;
}

struct akin_figure akin_format_duration(int64_t nanoseconds) {
    struct akin_figure figure;
    double ms = (double)nanoseconds / (double)AKIN_MS;
    int64_t seconds = nanoseconds / AKIN_SECOND;
    if (seconds < 1)
        snprintf(figure.text, sizeof figure.text, "%.*f ms", ms < 10 ? 2 : 0, ms);
    else if (seconds < 60)
        snprintf(figure.text, sizeof figure.text, "%.1f s", ms / 1000);
    else
        snprintf(figure.text, sizeof figure.text, "%d min %d s", (int)(seconds / 60), (int)(seconds % 60));
    return figure;
}
