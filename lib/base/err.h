/* Errors: a status code and a message that names the cause. */
#pragma once

#define AKIN_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

/* The numbers are gRPC's status codes, so they cross the wire unchanged. */
enum akin_code {
    AKIN_OK = 0,
    AKIN_CANCELLED = 1,
    AKIN_UNKNOWN = 2,
    AKIN_INVALID = 3,
    AKIN_DEADLINE = 4,
    AKIN_NOT_FOUND = 5,
    AKIN_EXISTS = 6,
    AKIN_DENIED = 7,
    AKIN_EXHAUSTED = 8,
    AKIN_PRECONDITION = 9,
    AKIN_ABORTED = 10,
    AKIN_OUT_OF_RANGE = 11,
    AKIN_UNIMPLEMENTED = 12,
    AKIN_INTERNAL = 13,
    AKIN_UNAVAILABLE = 14,
    AKIN_DATA_LOSS = 15,
    AKIN_UNAUTHENTICATED = 16,
};

struct akin_err {
    enum akin_code code;
    char message[1024]; /* always valid UTF-8, cut to fit; may quote users' text, control characters included */
};

/* Fills err and returns code. */
enum akin_code akin_fail(struct akin_err *err, enum akin_code code, const char *format, ...) AKIN_PRINTF(3);

/* Puts "context: " before the message of a failure, and returns its code. */
enum akin_code akin_err_wrap(struct akin_err *err, const char *format, ...) AKIN_PRINTF(2);

/* gRPC's name for the code, such as "INVALID_ARGUMENT". */
const char *akin_code_name(enum akin_code code);

/* Returns from the calling function unless the call gives AKIN_OK. Use only where nothing needs releasing. */
#define AKIN_TRY(call)                      \
    do {                                    \
        enum akin_code akin_tried = (call); \
        if (akin_tried != AKIN_OK)          \
            return akin_tried;              \
    } while (0)
