/* Keeps users' text from acting as anything else. Bytes that are not UTF-8 become U+FFFD. */
#pragma once

#include "lib/base/buf.h"

/* Appends the text with control characters, line separators and direction overrides written as \n or \u001b. */
void akin_escape_controls(struct akin_buf *out, struct akin_bytes text);

/* Appends a JSON string literal, quotes included, that is as safe to print. */
void akin_json_string(struct akin_buf *out, struct akin_bytes text);
