#include "cli/read/options.h"

#include <stdarg.h>
#include <stdio.h>

void akin_read_note(const struct akin_read_opts *opts, const char *format, ...) {
    char text[2048];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    if (opts->note)
        opts->note(opts->context, text);
}
