/* The limits on requests and replies, with errors that name the field, the value and the limit. */
#pragma once

#include <stddef.h>

#include "lib/base/err.h"

/* AKIN_INVALID, as "ids has 20000 items; the limit is 10000", if the value is past the limit. `unit` may be NULL. */
enum akin_code akin_check_limit(const char *field, size_t value, const char *unit, size_t limit, struct akin_err *err);

/* AKIN_EXHAUSTED, with advice on asking for less, if a reply of this size would not reach a client. */
enum akin_code akin_check_reply(size_t bytes, const char *advice, struct akin_err *err);

/* Checks the number of ids, and each one's length. */
enum akin_code akin_check_ids(const char *field, char *const *ids, size_t count, size_t limit, struct akin_err *err);
