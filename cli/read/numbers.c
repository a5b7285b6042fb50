#include "cli/read/numbers.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "cli/read/syntax.h"

static const char digits[] = "0123456789";
static const char *const currencies[] = {"$", "€", "£", "¥", "₹", NULL};
static const char *const spaces[] = {" ", "\xc2\xa0", "\xe2\x80\xaf", NULL};
static const char *const minuses[] = {"-", "−", NULL};

/* Moves past the first of the words that stands at *at, and returns it. */
static const char *take(const char **at, const char *const *words) {
    for (; *words; words++) {
        if (strncmp(*at, *words, strlen(*words)) == 0) {
            *at += strlen(*words);
            return *words;
        }
    }
    return NULL;
}

struct plain_number {
    char text[80];
    size_t len;
};

/* Copies `len` bytes from *at. A number too long to hold is marked by a full buffer. */
static void copy(struct plain_number *plain, const char **at, size_t len) {
    for (size_t i = 0; i < len && plain->len + 1 < sizeof plain->text; i++)
        plain->text[plain->len++] = (*at)[i];
    *at += len;
}

static size_t copy_whole_part(struct plain_number *plain, const char **at, char decimal) {
    const char *const marks[] = {decimal == '.' ? "," : ".", "'", "’", NULL};
    size_t first = strspn(*at, digits);
    bool grouped = first >= 1 && first <= 3 && **at != '0';
    copy(plain, at, first);
    for (const char *next = *at; grouped && (take(&next, marks) || take(&next, spaces)) && strspn(next, digits) == 3;) {
        copy(plain, &next, 3);
        *at = next;
    }
    return first;
}

static bool copy_magnitude(struct plain_number *plain, const char **at, char decimal) {
    size_t count = copy_whole_part(plain, at, decimal);
    if (**at == decimal && isdigit((unsigned char)(*at)[1])) {
        const char *point = ".";
        copy(plain, &point, 1);
        count += strspn(++*at, digits);
        copy(plain, at, strspn(*at, digits));
    }
    if (**at == 'e' || **at == 'E') {
        size_t head = (*at)[1] == '+' || (*at)[1] == '-' ? 2 : 1;
        size_t len = strspn(*at + head, digits);
        copy(plain, at, len ? head + len : 0);
    }
    return count && plain->len + 1 < sizeof plain->text;
}

bool akin_number_of(const char *text, char decimal, double *out) {
    const char *at = text + strspn(text, " ");
    bool bracketed = *at == '(';
    at += bracketed || *at == '+';
    bool negative = take(&at, minuses);
    bool priced = take(&at, currencies);
    if (priced)
        take(&at, spaces);
    negative = negative || take(&at, minuses);
    struct plain_number plain = {0};
    if (!copy_magnitude(&plain, &at, decimal))
        return false;
    take(&at, spaces);
    if (!priced)
        priced = take(&at, currencies);
    /* (2020) is no debt: brackets mean minus only around an amount of money. */
    if (bracketed && (*at++ != ')' || !(priced || strchr(plain.text, '.'))))
        return false;
    *out = strtod(plain.text, NULL) * (negative || bracketed ? -1 : 1);
    return !at[strspn(at, " ")] && isfinite(*out);
}

const char *akin_currency_of(const char *text) {
    for (const char *const *sign = currencies; *sign; sign++)
        if (strstr(text, *sign))
            return *sign;
    return NULL;
}

bool akin_looks_like_code(const char *text) {
    text += *text == '-';
    size_t len = strspn(text, digits);
    return len > 15 || (len > 1 && *text == '0');
}

bool akin_means_nothing(const char *text) {
    static const char *const words[] = {
        "",        "-",      "--",   "–",       "—",        "?",         "n/a",         "na",        "nan",
        "null",    "\\N",    "none", "unknown", "tbd",      "#N/A",      "#NUM!",       "#REF!",     "#VALUE!",
        "#DIV/0!", "#NAME?", "n.d.", "no date", "in press", "to appear", "forthcoming", "submitted", NULL};
    struct akin_bytes word = akin_trim(akin_bytes_of(text));
    for (const char *const *nothing = words; *nothing; nothing++)
        if (word.len == strlen(*nothing) && strncasecmp(word.data, *nothing, word.len) == 0)
            return true;
    return false;
}

bool akin_find_year(const char *text, double *out) {
    for (const char *at = text; *(at += strcspn(at, digits)); at += strspn(at, digits)) {
        if (strspn(at, digits) == 4 && (*at == '1' || *at == '2')) {
            *out = (double)strtol(at, NULL, 10);
            return true;
        }
    }
    return false;
}
