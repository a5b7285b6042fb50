/* Splits text into folded words: runs of letters and digits, and pairs of Chinese, Japanese or Korean characters. */
#pragma once

#include "lib/base/buf.h"

enum {
    AKIN_MAX_WORD_CHARS = 128, /* a longer word is known by its beginning */
    AKIN_MAX_WORD_BYTES = 4 * AKIN_MAX_WORD_CHARS,
    AKIN_WORD_PAD = 16,
};

enum akin_word_kind {
    AKIN_WORD_PLAIN,
    AKIN_WORD_CJK,      /* the first pair of a run, or a run of one character */
    AKIN_WORD_CJK_NEXT, /* a pair that begins with the last character of the one before */
};

struct akin_word {
    enum akin_word_kind kind;
    size_t start, end; /* in the text */
    size_t len;
    char text[AKIN_MAX_WORD_BYTES + AKIN_WORD_PAD]; /* zero from len up to AKIN_WORD_PAD */
};

/* Reads a text's words a batch at a time, so that look-ups for them can overlap. */
typedef void (*akin_batch_fn)(void *context, struct akin_word *words, size_t count);
void akin_word_batches(struct akin_bytes text, akin_batch_fn emit, void *context);

/* The same, one by one. Both kinds of callback may overwrite the words. */
typedef void (*akin_word_fn)(void *context, struct akin_word *word);
void akin_words(struct akin_bytes text, akin_word_fn emit, void *context);

/* The length of the apostrophe that the bytes begin with, or 0. */
size_t akin_apostrophe(struct akin_bytes bytes);
