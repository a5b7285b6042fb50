#include "lib/base/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <time.h>

#include "lib/base/escape.h"

static enum akin_level lowest_shown = AKIN_WARN;
static bool as_json;

const char *akin_level_name(enum akin_level level) {
    static const char *const names[] = {"debug", "info", "warn", "error"};
    return names[level];
}

void akin_log_setup(enum akin_level lowest, bool json) {
    lowest_shown = lowest;
    as_json = json;
}

static void add_time(struct akin_buf *line) {
    struct timespec now;
    struct tm utc;
    char seconds[32];
    clock_gettime(CLOCK_REALTIME, &now);
    strftime(seconds, sizeof seconds, "%Y-%m-%dT%H:%M:%S", gmtime_r(&now.tv_sec, &utc));
    akin_buf_printf(line, "%s.%03ldZ", seconds, now.tv_nsec / 1000000);
}

void akin_log_fields(enum akin_level level, const char *event, const char *const *fields, const char *message) {
    if (level < lowest_shown)
        return;
    struct akin_buf line = {0};
    akin_buf_text(&line, as_json ? "{\"time\":\"" : "");
    add_time(&line);
    if (as_json) {
        akin_buf_printf(&line, "\",\"level\":\"%s\",\"event\":\"%s\",\"message\":", akin_level_name(level), event);
        akin_json_string(&line, akin_bytes_of(message));
    } else {
        akin_buf_printf(&line, " %-5s %s: ", akin_level_name(level), event);
        akin_escape_controls(&line, akin_bytes_of(message));
    }
    for (; fields && fields[0]; fields += 2) {
        akin_buf_printf(&line, as_json ? ",\"%s\":" : " %s=", fields[0]);
        akin_json_string(&line, akin_bytes_of(fields[1]));
    }
    akin_buf_text(&line, as_json ? "}\n" : "\n");
    fwrite(line.data, 1, line.len, stderr); /* one write, so threads' lines do not mix */
    akin_buf_free(&line);
}

void akin_log(enum akin_level level, const char *event, const char *format, ...) {
    if (level < lowest_shown)
        return;
    char message[2048];
    va_list args;
    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);
    akin_log_fields(level, event, NULL, message);
}
