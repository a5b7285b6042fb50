#include "lib/base/escape.h"

#include <utf8proc.h>

static bool is_control(int32_t point) {
    return point < 0x20 || (point >= 0x7f && point < 0xa0) || (point >= 0x2028 && point <= 0x202e) ||
           (point >= 0x2066 && point <= 0x2069);
}

static void add_escape(struct akin_buf *out, int32_t point) {
    if (point == '"' || point == '\\')
        akin_buf_printf(out, "\\%c", (char)point);
    else if (point == '\n')
        akin_buf_text(out, "\\n");
    else if (point == '\r')
        akin_buf_text(out, "\\r");
    else if (point == '\t')
        akin_buf_text(out, "\\t");
    else if (point < 0)
        akin_buf_text(out, "\xef\xbf\xbd");
    else
        akin_buf_printf(out, "\\u%04x", (unsigned)point);
}

static void escape(struct akin_buf *out, struct akin_bytes text, bool quotes) {
    const utf8proc_uint8_t *bytes = (const utf8proc_uint8_t *)(text.len ? text.data : "");
    size_t copied = 0;
    for (size_t at = 0; at < text.len;) {
        int32_t point = bytes[at];
        utf8proc_ssize_t width = 1;
        if (point >= 0x80 && (width = utf8proc_iterate(bytes + at, (utf8proc_ssize_t)(text.len - at), &point)) < 0) {
            point = -1;
            width = 1;
        }
        if (is_control(point) || (quotes && (point == '"' || point == '\\'))) {
            akin_buf_add(out, bytes + copied, at - copied);
            add_escape(out, point);
            copied = at + (size_t)width;
        }
        at += (size_t)width;
    }
    akin_buf_add(out, bytes + copied, text.len - copied);
}

void akin_escape_controls(struct akin_buf *out, struct akin_bytes text) {
    escape(out, text, false);
}

void akin_json_string(struct akin_buf *out, struct akin_bytes text) {
    akin_buf_char(out, '"');
    escape(out, text, true);
    akin_buf_char(out, '"');
}
