#include "lib/text/words.h"

#include <string.h>
#include <utf8proc.h>

#include "lib/base/mem.h"
#include "lib/text/fold.h"

/* The word being read by the general path. Of a CJK run it holds the last two characters. */
struct scanner {
    akin_word_fn emit;
    void *context;
    struct akin_word word;
    enum akin_word_kind kind;
    size_t start, last_start, end;
    size_t count;
    int32_t points[AKIN_MAX_WORD_CHARS];
};

static void emit_points(struct scanner *scanner) {
    struct akin_word *word = &scanner->word;
    memset(word->text, 0, AKIN_WORD_PAD);
    word->len = 0;
    for (size_t i = 0; i < scanner->count; i++)
        word->len += (size_t)utf8proc_encode_char(scanner->points[i], (utf8proc_uint8_t *)word->text + word->len);
    word->kind = scanner->kind;
    word->start = scanner->start;
    word->end = scanner->end;
    scanner->emit(scanner->context, word);
}

static void end_word(struct scanner *scanner) {
    if (scanner->count)
        emit_points(scanner);
    scanner->count = 0;
}

static void add_mark(struct scanner *scanner, int32_t mark) {
    if (scanner->kind != AKIN_WORD_PLAIN || scanner->count == AKIN_MAX_WORD_CHARS)
        return;
    size_t at = scanner->count++;
    for (; at > 1 && akin_mark_precedes(mark, scanner->points[at - 1]); at--)
        scanner->points[at] = scanner->points[at - 1];
    scanner->points[at] = mark;
}

static void add_letter(struct scanner *scanner, int32_t point, bool cjk, size_t start) {
    if (scanner->count && cjk != (scanner->kind != AKIN_WORD_PLAIN))
        end_word(scanner);
    if (scanner->count == 0) {
        scanner->kind = cjk ? AKIN_WORD_CJK : AKIN_WORD_PLAIN;
        scanner->start = start;
    } else if (cjk && scanner->count == 2) {
        emit_points(scanner);
        scanner->kind = AKIN_WORD_CJK_NEXT;
        scanner->start = scanner->last_start;
        scanner->points[0] = scanner->points[1];
        scanner->count = 1;
    }
    scanner->last_start = start;
    if (scanner->count < AKIN_MAX_WORD_CHARS)
        scanner->points[scanner->count++] = point;
}

/* Takes one folded character that came from text[start, end). */
static void add_point(struct scanner *scanner, int32_t point, size_t start, size_t end) {
    int32_t composed = scanner->count ? akin_char_compose(scanner->points[scanner->count - 1], point) : 0;
    enum akin_char_class class = akin_char_class(point);
    if (composed)
        scanner->points[scanner->count - 1] = composed;
    else if (class == AKIN_CHAR_SEPARATOR)
        end_word(scanner);
    else if (class == AKIN_CHAR_LETTER || class == AKIN_CHAR_CJK)
        add_letter(scanner, point, class == AKIN_CHAR_CJK, start);
    else if (class == AKIN_CHAR_MARK && scanner->count)
        add_mark(scanner, point);
    scanner->end = end;
}

/* The general path: reads at least one character, and on until no word is open. Returns where it stopped. */
static size_t scan_unicode(struct scanner *scanner, struct akin_bytes text, size_t at) {
    do {
        int32_t point, folded[AKIN_MAX_FOLDED];
        utf8proc_ssize_t width =
            utf8proc_iterate((const utf8proc_uint8_t *)text.data + at, (utf8proc_ssize_t)(text.len - at), &point);
        size_t end = at + (width > 0 ? (size_t)width : 1);
        size_t count = akin_fold_char(width > 0 ? point : ' ', folded);
        for (size_t i = 0; i < count; i++)
            add_point(scanner, folded[i], at, end);
        at = end;
    } while (scanner->count && at < text.len);
    end_word(scanner);
    return at;
}

/* The compiler's portable vectors: SSE2 or NEON, which every 64-bit target has. */
typedef uint8_t block __attribute__((vector_size(AKIN_WORD_PAD)));
typedef uint64_t block_halves __attribute__((vector_size(AKIN_WORD_PAD)));

/* Folds the ASCII letters and digits that the bytes begin with into `out`, padded with zeros, and returns their
 * number, at most AKIN_WORD_PAD. It has no branch that depends on the word, which is where a byte loop loses. */
static size_t fold_ascii(const char *bytes, size_t available, char *out) {
    static const block positions = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    block raw;
    if (available >= sizeof raw) {
        memcpy(&raw, bytes, sizeof raw);
    } else {
        char padded[sizeof raw] = {0};
        memcpy(&raw, memcpy(padded, bytes, available), sizeof raw);
    }
    block lower = raw | 0x20;
    block_halves others = (block_halves) ~(((block)(lower - 'a') < 26) | ((block)(raw - '0') < 10));
    unsigned low = (unsigned)__builtin_ctzll(others[0] | UINT64_C(1) << 63) + 1;
    unsigned high = (unsigned)__builtin_ctzll(others[1] | UINT64_C(1) << 63) + 1;
    unsigned len = low / 8 + (high / 8 & -(low / 64));
    lower &= (block)(positions < (uint8_t)len);
    memcpy(out, &lower, sizeof lower);
    return len;
}

static bool is_ascii_separator(char c) {
    static const uint64_t word_bytes[4] = {0x03ff000000000000, 0x07fffffe07fffffe, UINT64_MAX, UINT64_MAX};
    unsigned char byte = (unsigned char)c;
    return !(word_bytes[byte / 64] >> (byte % 64) & 1);
}

void akin_words(struct akin_bytes text, akin_word_fn emit, void *context) {
    struct scanner scanner;
    scanner.emit = emit;
    scanner.context = context;
    scanner.count = 0;
    struct akin_word *word = &scanner.word;
    for (size_t at = 0; at < text.len;) {
        if (is_ascii_separator(text.data[at])) {
            at++;
            continue;
        }
        size_t len = fold_ascii(text.data + at, text.len - at, word->text), end = at + len;
        if (end < text.len && !is_ascii_separator(text.data[end])) {
            at = scan_unicode(&scanner, text, at);
            continue;
        }
        word->kind = AKIN_WORD_PLAIN;
        word->start = at;
        word->end = end;
        word->len = len;
        emit(context, word);
        at = end + 1;
    }
}

size_t akin_apostrophe(struct akin_bytes bytes) {
    static const char *const apostrophes[] = {"'", "’", "‘", "ʼ", "ʻ", "´", "＇"};
    for (size_t i = 0; i < AKIN_COUNT(apostrophes); i++) {
        size_t len = strlen(apostrophes[i]);
        if (bytes.len >= len && memcmp(bytes.data, apostrophes[i], len) == 0)
            return len;
    }
    return 0;
}
