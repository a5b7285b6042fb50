#include "lib/filter/lexer.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <utf8proc.h>

#include "lib/base/mem.h"

#define SPACES " \t\n\r"
#define PUNCTUATION "()[]{},=!<>&|\"'`"

enum akin_code akin_lexer_fail(const struct akin_lexer *lexer, const char *at, const char *format, ...) {
    size_t column = 1;
    for (const char *byte = lexer->source; byte < at; byte++)
        column += (*byte & 0xc0) != 0x80;
    char problem[sizeof lexer->err->message];
    va_list args;
    va_start(args, format);
    vsnprintf(problem, sizeof problem, format, args);
    va_end(args);
    return akin_fail(lexer->err, AKIN_INVALID, "filter, column %zu: %s", column, problem);
}

/* The value of \uXXXX at `at`, or -1. */
static int32_t read_unit(const char *at) {
    char digits[5] = {0};
    if (at[0] != '\\' || at[1] != 'u' || strnlen(at + 2, 4) < 4)
        return -1;
    memcpy(digits, at + 2, 4);
    return strspn(digits, "0123456789abcdefABCDEF") == 4 ? (int32_t)strtol(digits, NULL, 16) : -1;
}

/* JSON's escapes and \', so a program may quote values with its JSON library. Advances both pointers. */
static enum akin_code unescape(const struct akin_lexer *lexer, const char **from, char **to) {
    static const char letters[] = "\"'\\/bfnrt", meanings[] = "\"'\\/\b\f\n\r\t";
    const char *at = *from, *letter = strchr(letters, at[1]);
    if (letter) {
        *(*to)++ = meanings[letter - letters];
        *from += 2;
        return AKIN_OK;
    }
    int32_t point = read_unit(at);
    if (point < 0)
        return akin_lexer_fail(lexer, at, "expected one of \" ' \\ / b f n r t uXXXX after the backslash");
    *from += 6;
    int32_t low = read_unit(*from);
    if ((point & 0xfc00) == 0xd800 && low >= 0xdc00 && low <= 0xdfff) {
        point = 0x10000 + ((point & 0x3ff) << 10) + (low & 0x3ff);
        *from += 6;
    }
    if (point == 0 || !utf8proc_codepoint_valid(point))
        return akin_lexer_fail(lexer, at, "expected a character, found %.6s, which is NUL or half a surrogate pair",
                               at);
    *to += utf8proc_encode_char(point, (utf8proc_uint8_t *)*to);
    return AKIN_OK;
}

static enum akin_code read_quoted(struct akin_lexer *lexer) {
    struct akin_lexeme *token = &lexer->token;
    char quote = *token->start;
    bool escapes = quote != '`';
    const char *close = token->start + 1;
    while (*close && *close != quote)
        close += escapes && *close == '\\' && close[1] ? 2 : 1;
    if (!*close)
        return akin_lexer_fail(lexer, token->start, "expected a closing %c for the one here", quote);
    char *to = akin_arena_zalloc(lexer->arena, (size_t)(close - token->start), 1);
    *token = (struct akin_lexeme){escapes ? AKIN_LEX_STRING : AKIN_LEX_NAME, token->start, close + 1, to};
    for (const char *from = token->start + 1; from < close;) {
        if (escapes && *from == '\\')
            AKIN_TRY(unescape(lexer, &from, &to));
        else
            *to++ = *from++;
    }
    return AKIN_OK;
}

static void read_symbol(struct akin_lexeme *token) {
    static const struct {
        const char *text;
        enum akin_lexeme_kind kind;
    } symbols[] = {{"!=", AKIN_LEX_UNEQUAL},  {"<>", AKIN_LEX_UNEQUAL}, {"<=", AKIN_LEX_AT_MOST},
                   {">=", AKIN_LEX_AT_LEAST}, {"==", AKIN_LEX_EQUAL},   {"=", AKIN_LEX_EQUAL},
                   {"<", AKIN_LEX_LESS},      {">", AKIN_LEX_GREATER},  {"(", AKIN_LEX_OPEN},
                   {")", AKIN_LEX_CLOSE},     {",", AKIN_LEX_COMMA}};
    token->kind = AKIN_LEX_OTHER;
    token->end = token->start + 1;
    for (size_t i = 0; i < AKIN_COUNT(symbols); i++) {
        size_t len = strlen(symbols[i].text);
        if (strncmp(token->start, symbols[i].text, len) == 0) {
            token->kind = symbols[i].kind;
            token->end = token->start + len;
            return;
        }
    }
}

enum akin_code akin_lexer_next(struct akin_lexer *lexer) {
    struct akin_lexeme *token = &lexer->token;
    const char *start = token->end + strspn(token->end, SPACES);
    size_t word_len = strcspn(start, SPACES PUNCTUATION);
    *token = (struct akin_lexeme){word_len ? AKIN_LEX_WORD : AKIN_LEX_END, start, start + word_len, NULL};
    if (word_len)
        token->text = akin_arena_copy(lexer->arena, start, word_len);
    else if (*start == '"' || *start == '\'' || *start == '`')
        return read_quoted(lexer);
    else if (*start)
        read_symbol(token);
    return AKIN_OK;
}
