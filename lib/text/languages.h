/* What each Snowball language needs besides its stemmer. */
#pragma once

#include <stddef.h>

struct akin_language {
    const char *name;       /* also libstemmer's */
    const char *stop_words; /* as text; NULL for none */
    /* Stemmers look for accented endings, but they are given folded words, so that both spellings of a word have one
     * stem. A folded word that ends like one of these, the first that fits, gets its accents back. */
    const char *endings;
};

enum { AKIN_LANGUAGES = 28, AKIN_ENGLISH = 0 };

extern const struct akin_language akin_languages[AKIN_LANGUAGES];
