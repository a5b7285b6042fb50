#include "lib/base/err.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/base/utf8.h"

/* Messages quote bad input and are cut to fit, but travel in protobuf strings and JSON. */
static void repair(char *message) {
    size_t len = strlen(message);
    for (size_t at = akin_utf8_prefix(message, len); at < len; at += akin_utf8_prefix(message + at, len - at))
        message[at] = '?';
}

enum akin_code akin_fail(struct akin_err *err, enum akin_code code, const char *format, ...) {
    char message[sizeof err->message]; /* an argument may be err's own message */
    va_list args;
    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);
    repair(message);
    memcpy(err->message, message, strlen(message) + 1);
    err->code = code;
    return code;
}

enum akin_code akin_err_wrap(struct akin_err *err, const char *format, ...) {
    char context[sizeof err->message];
    va_list args;
    va_start(args, format);
    vsnprintf(context, sizeof context, format, args);
    va_end(args);
    return akin_fail(err, err->code, "%s: %s", context, err->message);
}

const char *akin_code_name(enum akin_code code) {
    static const char *const names[] = {
        "OK",        "CANCELLED",       "UNKNOWN",           "INVALID_ARGUMENT",   "DEADLINE_EXCEEDED",
        "NOT_FOUND", "ALREADY_EXISTS",  "PERMISSION_DENIED", "RESOURCE_EXHAUSTED", "FAILED_PRECONDITION",
        "ABORTED",   "OUT_OF_RANGE",    "UNIMPLEMENTED",     "INTERNAL",           "UNAVAILABLE",
        "DATA_LOSS", "UNAUTHENTICATED",
    };
    return (size_t)code < AKIN_COUNT(names) ? names[code] : "UNKNOWN";
}
