/* What columns are called, and what their names say about them. */
#pragma once

#include "lib/base/arena.h"
#include "lib/base/buf.h"

/* A name in lower case with only its letters and digits, so that "Publication Year" equals publication_year. */
char *akin_name_key(struct akin_arena *arena, const char *name);

/* The last word of a name in lower case: "id" for "Ticket ID", ticket_id and ticketId. */
char *akin_name_last_word(struct akin_arena *arena, const char *name);

/* A valid field name for a column. A header becomes snake_case; a JSON key stays, unless it is written as a header. */
char *akin_field_name(struct akin_arena *arena, const char *column, bool json_key);

/* The position of a word in a list parted by single spaces, from 1; 0 if it is not there. */
unsigned akin_word_rank(const char *list, const char *word);

/* The parts of a publication that each database names in its own way. */
enum akin_role {
    AKIN_ROLE_TITLE,
    AKIN_ROLE_AUTHORS,
    AKIN_ROLE_ABSTRACT,
    AKIN_ROLE_KEYWORDS,
    AKIN_ROLE_YEAR,
    AKIN_ROLE_JOURNAL,
    AKIN_ROLE_DOI,
    AKIN_ROLE_CITATION_KEY,
    AKIN_ROLE_DATE, /* keeps its own name, and gives the year where that is missing */
    AKIN_ROLE_NONE,
};

/* Of two columns with one role, that of lower *rank is the better. */
enum akin_role akin_role_of(const char *key, unsigned *rank);

const char *akin_role_field(enum akin_role role);

enum akin_hint {
    AKIN_HINT_NONE,
    AKIN_HINT_BODY, /* prose that is about the record */
    AKIN_HINT_TEXT, /* words to search, however few */
    AKIN_HINT_PEOPLE,
    AKIN_HINT_CODE, /* a label, even if it is all digits */
    AKIN_HINT_LABEL,
    AKIN_HINT_LABELS, /* several in one cell */
    AKIN_HINT_AMOUNT,
    AKIN_HINT_THING, /* the record's title if its values differ, and else a label */
};

/* What a name suggests, as a whole or by its last word. */
enum akin_hint akin_hint_of(struct akin_arena *arena, const char *name);

/* Whether a key has a role or a hint as a whole. */
bool akin_is_common_name(const char *key);
