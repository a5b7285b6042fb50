#include "cli/terminal.h"

#include <errno.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "cli/format.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/pb/json.h"

enum { BAR_WIDTH = 24, DEFAULT_WIDTH = 80 };

static _Atomic int stdout_errno; /* of the first write that failed */

static pthread_mutex_t stderr_lock = PTHREAD_MUTEX_INITIALIZER;
static bool bar_shows;      /* under stderr_lock */
static int64_t next_bar_at; /* likewise */

static bool takes_escapes(FILE *stream) {
    const char *term = getenv("TERM");
    return isatty(fileno(stream)) && !(term && strcmp(term, "dumb") == 0);
}

size_t akin_terminal_width(FILE *stream) {
    struct winsize size;
    if (ioctl(fileno(stream), TIOCGWINSZ, &size) != 0)
        return 0;
    return size.ws_col ? size.ws_col : DEFAULT_WIDTH;
}

void akin_styled(struct akin_buf *out, FILE *stream, enum akin_style style, const char *safe_text) {
    static const int codes[] = {[AKIN_BOLD] = 1, [AKIN_DIM] = 2, [AKIN_RED] = 31, [AKIN_GREEN] = 32, [AKIN_CYAN] = 36};
    const char *no_color = getenv("NO_COLOR");
    if (style == AKIN_PLAIN || (no_color && *no_color) || !takes_escapes(stream))
        akin_buf_text(out, safe_text);
    else
        akin_buf_printf(out, "\x1b[%dm%s\x1b[0m", codes[style], safe_text);
}

void akin_out_bytes(struct akin_bytes bytes) {
    if (!stdout_errno && bytes.len > 0 && fwrite(bytes.data, 1, bytes.len, stdout) != bytes.len)
        stdout_errno = errno;
}

__attribute__((format(printf, 1, 0))) static struct akin_buf safe_line(const char *format, va_list args) {
    struct akin_buf line = {0};
    akin_format_safe_va(&line, format, args);
    akin_buf_char(&line, '\n');
    return line;
}

void akin_say(const char *format, ...) {
    va_list args;
    va_start(args, format);
    struct akin_buf line = safe_line(format, args);
    va_end(args);
    akin_out_bytes(akin_buf_bytes(&line));
    akin_buf_free(&line);
}

void akin_out_json_text(struct akin_bytes json) {
    const unsigned char *bytes = (const unsigned char *)json.data;
    size_t written = 0;
    for (size_t at = 0; at < json.len; at++) {
        bool c1_control = bytes[at] == 0xc2 && at + 1 < json.len && bytes[at + 1] < 0xa0;
        if (!c1_control && bytes[at] != 0x7f)
            continue;
        akin_out_bytes((struct akin_bytes){json.data + written, at - written});
        at += c1_control;
        char escape[8];
        snprintf(escape, sizeof escape, "\\u%04x", bytes[at]);
        akin_out_bytes(akin_bytes_of(escape));
        written = at + 1;
    }
    akin_out_bytes((struct akin_bytes){json.data + written, json.len - written});
    akin_out_bytes(akin_bytes_of("\n"));
}

void akin_out_json(const void *message) {
    struct akin_buf json = {0};
    akin_pb_to_json(message, &json);
    akin_out_json_text(akin_buf_bytes(&json));
    akin_buf_free(&json);
}

enum akin_code akin_out_check(struct akin_err *err) {
    if (stdout_errno == EPIPE)
        return akin_fail(err, AKIN_CANCELLED, "%s", "");
    if (stdout_errno || ferror(stdout))
        return akin_fail(err, AKIN_DATA_LOSS, "cannot write to standard output: %s",
                         strerror(stdout_errno ? stdout_errno : EIO));
    return AKIN_OK;
}

static void flush_stdout(void) {
    if (fflush(stdout) != 0 && !stdout_errno)
        stdout_errno = errno;
}

enum akin_code akin_out_flush(struct akin_err *err) {
    flush_stdout();
    return akin_out_check(err);
}

/* Under stderr_lock. */
static void erase_bar(void) {
    if (bar_shows)
        fputs("\r\x1b[K", stderr);
    bar_shows = false;
}

void akin_note(const char *format, ...) {
    va_list args;
    va_start(args, format);
    struct akin_buf line = safe_line(format, args);
    va_end(args);

    pthread_mutex_lock(&stderr_lock);
    erase_bar();
    flush_stdout(); /* keeps the two in order where they go to one file */
    fputs(line.data, stderr);
    pthread_mutex_unlock(&stderr_lock);
    akin_buf_free(&line);
}

bool akin_progress_visible(void) {
    return takes_escapes(stderr);
}

static void add_bar(struct akin_buf *line, double fraction) {
    fraction = AKIN_MIN(fraction, 1);
    akin_buf_text(line, " [");
    for (int i = 0; i < BAR_WIDTH; i++)
        akin_buf_char(line, i < (int)(fraction * BAR_WIDTH) ? '#' : '.');
    akin_buf_printf(line, "] %3d%%", (int)(fraction * 100));
}

static void draw_bar(const char *label, double fraction, const char *safe_detail) {
    struct akin_buf line = {0}, fitted = {0};
    akin_format_safe(&line, akin_bytes_of(label));
    if (fraction >= 0)
        add_bar(&line, fraction);
    akin_buf_printf(&line, "  %s", safe_detail);
    /* A line that wrapped could not be drawn over. */
    akin_format_fit(&fitted, line.data, akin_terminal_width(stderr) - 1);
    fprintf(stderr, "\r%s\x1b[K", akin_buf_string(&fitted));
    akin_buf_free(&line);
    akin_buf_free(&fitted);
}

void akin_progress(const char *label, double fraction, const char *detail_format, ...) {
    int64_t now = akin_now();
    pthread_mutex_lock(&stderr_lock);
    if (now >= next_bar_at) {
        next_bar_at = now + 100 * AKIN_MS;
        if (akin_progress_visible()) {
            struct akin_buf detail = {0};
            va_list args;
            va_start(args, detail_format);
            akin_format_safe_va(&detail, detail_format, args);
            va_end(args);
            draw_bar(label, fraction, akin_buf_string(&detail));
            akin_buf_free(&detail);
            bar_shows = true;
        }
    }
    pthread_mutex_unlock(&stderr_lock);
}

void akin_progress_end(void) {
    pthread_mutex_lock(&stderr_lock);
    erase_bar();
    pthread_mutex_unlock(&stderr_lock);
}
