/* The tokens of a filter. */
#pragma once

#include "lib/base/arena.h"
#include "lib/base/buf.h"

enum akin_lexeme_kind {
    AKIN_LEX_END,
    AKIN_LEX_WORD,   /* a keyword, a field name or a value, by its place */
    AKIN_LEX_STRING, /* in single or double quotes */
    AKIN_LEX_NAME,   /* in backticks */
    AKIN_LEX_OPEN,
    AKIN_LEX_CLOSE,
    AKIN_LEX_COMMA,
    AKIN_LEX_EQUAL,
    AKIN_LEX_UNEQUAL,
    AKIN_LEX_LESS,
    AKIN_LEX_AT_MOST,
    AKIN_LEX_GREATER,
    AKIN_LEX_AT_LEAST,
    AKIN_LEX_OTHER,
};

struct akin_lexeme {
    enum akin_lexeme_kind kind;
    const char *start, *end; /* in the source */
    const char *text;        /* of a word, string or name, without quotes and escapes; in the arena */
};

struct akin_lexer {
    const char *source;
    struct akin_arena *arena;
    struct akin_err *err;
    struct akin_lexeme token; /* the current one; to begin, its end is the source */
};

/* Moves on to the next token. */
enum akin_code akin_lexer_next(struct akin_lexer *lexer);

/* Fails with AKIN_INVALID and a message that gives the column of `at`, in characters from 1. */
enum akin_code akin_lexer_fail(const struct akin_lexer *lexer, const char *at, const char *format, ...) AKIN_PRINTF(3);
