/* Folding of single characters: NFKC case folding, with accents stripped. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum akin_char_class {
    AKIN_CHAR_SEPARATOR,
    AKIN_CHAR_LETTER, /* or digit */
    AKIN_CHAR_CJK,
    AKIN_CHAR_MARK,   /* part of the spelling, such as an Indic vowel sign or a kana voicing mark */
    AKIN_CHAR_ACCENT, /* a mark that writers often leave out */
};

enum { AKIN_MAX_FOLDED = 20 }; /* U+FDFA becomes 18 characters */

/* Writes the character's case-folded compatibility decomposition and returns its length, which is 0 for what is
 * invisible. Accents are still there: the caller drops them by class. */
size_t akin_fold_char(int32_t point, int32_t folded[AKIN_MAX_FOLDED]);

/* For a character that akin_fold_char gave. */
enum akin_char_class akin_char_class(int32_t point);

/* The one character that the two make together, or 0. An accent makes none. */
int32_t akin_char_compose(int32_t base, int32_t next);

/* Whether canonical order puts `mark` before `other`. */
bool akin_mark_precedes(int32_t mark, int32_t other);
