/* Finds a record's terms in its text. The index knows terms only by their keys; people need the words. */
#pragma once

#include "lib/record/schema.h"

/* One occurrence of a term. Valid during the callback. */
struct akin_word {
    uint64_t key;
    struct akin_bytes term, spelling;
    size_t item; /* the text's position in a list */
    size_t start, end;
};

typedef void (*akin_word_fn)(void *context, const struct akin_word *word);

/* Visits the words of one text field. */
void akin_words_of(const struct akin_schema *schema, unsigned field, const Akin__V1__Record *record, akin_word_fn visit,
                   void *context);
