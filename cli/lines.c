#include "cli/lines.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "cli/format.h"

enum { READ_BYTES = 256 << 10 };

enum akin_code akin_lines_open(struct akin_lines *lines, const char *path, size_t longest, struct akin_err *err) {
    bool standard = strcmp(path, "-") == 0;
    *lines = (struct akin_lines){.name = standard ? "stdin" : path,
                                 .fd = standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC),
                                 .longest = longest};
    return lines->fd < 0 ? akin_fail(err, AKIN_NOT_FOUND, "cannot open %s: %s", path, strerror(errno)) : AKIN_OK;
}

enum akin_code akin_lines_fill(struct akin_lines *lines, struct akin_err *err) {
    struct akin_buf *text = &lines->text;
    size_t kept = text->len - lines->taken;
    if (kept > lines->longest)
        return akin_fail(err, AKIN_INVALID, "%s:%zu: the line is longer than the limit of %s bytes", lines->name,
                         lines->number + 1, akin_format_count(lines->longest).text);
    if (lines->taken > 0)
        memmove(text->data, text->data + lines->taken, kept);
    lines->searched -= lines->taken;
    lines->taken = 0;
    text->len = kept;

    char *room = akin_buf_extend(text, READ_BYTES);
    ssize_t got = TEMP_FAILURE_RETRY(read(lines->fd, room, READ_BYTES));
    text->len = kept + (got > 0 ? (size_t)got : 0);
    if (got < 0)
        return akin_fail(err, AKIN_INVALID, "cannot read %s: %s", lines->name, strerror(errno));
    lines->ended = got == 0;
    if (lines->ended && kept > 0)
        akin_buf_char(text, '\n');
    return AKIN_OK;
}

bool akin_lines_take(struct akin_lines *lines, struct akin_bytes *line) {
    const struct akin_buf *text = &lines->text;
    while (lines->searched < text->len) {
        const char *start = text->data + lines->taken;
        const char *end = memchr(text->data + lines->searched, '\n', text->len - lines->searched);
        if (!end)
            break;
        lines->taken = lines->searched = (size_t)(end + 1 - text->data);
        lines->number++;
        if (end - start >= 3 && memcmp(start, "\xef\xbb\xbf", 3) == 0)
            start += 3;
        if (end > start && end[-1] == '\r')
            end--;
        if (start + strspn(start, " \t") < end) {
            *line = (struct akin_bytes){start, (size_t)(end - start)};
            return true;
        }
    }
    lines->searched = text->len;
    return false;
}

void akin_lines_close(struct akin_lines *lines) {
    if (lines->fd > STDIN_FILENO)
        close(lines->fd);
    akin_buf_free(&lines->text);
}
