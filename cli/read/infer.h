/* Chooses a field's type from a column's name and its first values. */
#pragma once

#include "cli/read/syntax.h"
#include "cli/read/vocabulary.h"

struct akin_sample {
    const char *name;   /* that the field is to have */
    const char *column; /* as the file spells it, which may show words that the name has lost: primaryTitle */
    struct akin_cell **cells;
    size_t count;
    bool typed;       /* the file tells numbers from text */
    bool publication; /* from a bibliographic database, whose many side columns must not dilute the score */
    bool wants_text;  /* nothing else is searchable, so any words will do */
    char decimal;     /* if the user chose one */
};

struct akin_choice {
    const char *type;   /* text is "english", whatever its language */
    const char *reason; /* where the choice would surprise; may be NULL */
};

struct akin_choice akin_infer_type(struct akin_arena *arena, const struct akin_sample *sample);

/* The decimal mark that the values show, or 0 if they show none. */
char akin_infer_decimal(const struct akin_sample *sample);

/* Counts of each language's commonest words. Start zeroed. */
struct akin_language_tally {
    size_t words, hits[12];
};

void akin_tally_language(struct akin_language_tally *tally, const struct akin_sample *sample);

/* A text type: English, unless another language plainly leads. */
const char *akin_tallied_language(const struct akin_language_tally *tally);
