/* Records as flat JSON objects, {"id": "a", "title": "..."}: what `get` and `export` print, and `load` reads. */
#pragma once

#include "akin/v1/akin.pb-c.h"
#include "lib/base/buf.h"

/* Appends the value as plain JSON on one line; null if it is unset. */
void akin_value_to_json(const Akin__V1__Value *value, struct akin_buf *out);

/* Appends the record on one line, with no newline. */
void akin_record_to_json(const Akin__V1__Record *record, struct akin_buf *out);

/* The same, as a line on stdout. */
void akin_out_record(const Akin__V1__Record *record);
