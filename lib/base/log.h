/* The servers' log: one line an event on stderr, as text or JSON, with users' text escaped. */
#pragma once

#include <stdbool.h>

#include "lib/base/err.h"

enum akin_level { AKIN_DEBUG, AKIN_INFO, AKIN_WARN, AKIN_ERROR };

/* In lower case. */
const char *akin_level_name(enum akin_level level);

/* Call before starting threads. Until then only warnings and errors show, as text. */
void akin_log_setup(enum akin_level lowest, bool json);

/* `event` is a fixed name in snake_case that operators can filter on. */
void akin_log(enum akin_level level, const char *event, const char *format, ...) AKIN_PRINTF(3);

/* The same with details that a program can pick out. `fields` is name, value, name, value and so on, then NULL. */
void akin_log_fields(enum akin_level level, const char *event, const char *const *fields, const char *message);
