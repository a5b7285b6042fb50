/* Tells a file's encoding from its bytes. */
#pragma once

#include "lib/base/buf.h"

/* UTF-16 or UTF-32 as iconv names it, by a byte-order mark or by where the zero bytes stand; otherwise NULL. */
const char *akin_wide_encoding(struct akin_bytes head);

/* What a file is, such as "a PDF file", if it starts as one that people mistake for a readable one; otherwise NULL. */
const char *akin_foreign_file(struct akin_bytes head);

enum akin_narrow {
    AKIN_NARROW_ASCII,
    AKIN_NARROW_WESTERN, /* not UTF-8, and reads as Western European text in Windows-1252 */
    AKIN_NARROW_OTHER,   /* UTF-8, or something that has to be refused as not being UTF-8 */
};

enum akin_narrow akin_narrow_encoding(struct akin_bytes text);

/* Whether the text has a UTF-8 sequence that makes no sense in Windows-1252, such as "Ã©". */
bool akin_shows_utf8(struct akin_bytes text);
