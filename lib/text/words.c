#include "lib/text/words.h"

#include <string.h>
#include <utf8proc.h>

#include "lib/base/mem.h"
#include "lib/text/fold.h"

enum { BATCH_WORDS = 24, WINDOW = 64 };

struct scanner {
    akin_batch_fn emit;
    void *context;
    size_t batched;
    struct akin_word batch[BATCH_WORDS];
    /* The word being read by the general path. Of a CJK run it holds the last two characters. */
    enum akin_word_kind kind;
    size_t start, last_start, end;
    size_t count;
    int32_t points[AKIN_MAX_WORD_CHARS];
};

static struct akin_word *next_word(struct scanner *scanner) {
    if (scanner->batched == BATCH_WORDS) {
        scanner->emit(scanner->context, scanner->batch, BATCH_WORDS);
        scanner->batched = 0;
    }
    return &scanner->batch[scanner->batched++];
}

static void emit_points(struct scanner *scanner) {
    struct akin_word *word = next_word(scanner);
    memset(word->text, 0, AKIN_WORD_PAD);
    word->len = 0;
    for (size_t i = 0; i < scanner->count; i++)
        word->len += (size_t)utf8proc_encode_char(scanner->points[i], (utf8proc_uint8_t *)word->text + word->len);
    word->kind = scanner->kind;
    word->start = scanner->start;
    word->end = scanner->end;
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

static block load(const char *bytes) {
    block loaded;
    memcpy(&loaded, bytes, sizeof loaded);
    return loaded;
}

/* One bit for each of WINDOW bytes: set for ASCII letters and digits, and for whatever is not ASCII. */
static uint64_t word_bytes(const char *window) {
    uint64_t bits = 0;
    for (unsigned at = 0; at < WINDOW; at += sizeof(block)) {
        block raw = load(window + at);
        block_halves in_word =
            (block_halves)(((block)((raw | 0x20) - 'a') < 26) | ((block)(raw - '0') < 10) | (raw > 0x7f));
        in_word &= 0x8040201008040201;
        bits |= (in_word[0] * 0x0101010101010101 >> 56 | in_word[1] * 0x0101010101010101 >> 56 << 8) << at;
    }
    return bits;
}

/* The fast path: reads the short ASCII words of the window that begins at `at`, with no branch that depends on a
 * word's length. Hands any other word to the general path. Returns where it stopped. */
static size_t scan_window(struct scanner *scanner, struct akin_bytes text, size_t at) {
    static const char keep[2 * AKIN_WORD_PAD] = "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff";
    const char *window = text.data + at;
    char padded[WINDOW + AKIN_WORD_PAD];
    if (text.len - at < sizeof padded)
        window = memcpy(memset(padded, 0, sizeof padded), window, text.len - at);
    uint64_t bits = word_bytes(window), starts = bits & ~(bits << 1), ends = ~bits & bits << 1;
    for (; starts; starts &= starts - 1, ends &= ends - 1) {
        size_t start = (size_t)__builtin_ctzll(starts);
        if (!ends)
            return start ? at + start : scan_unicode(scanner, text, at);
        size_t len = (size_t)__builtin_ctzll(ends) - start;
        block folded = (load(window + start) | 0x20) & load(keep + AKIN_WORD_PAD - AKIN_MIN(len, AKIN_WORD_PAD));
        if (len > AKIN_WORD_PAD || (((block_halves)folded)[0] | ((block_halves)folded)[1]) & 0x8080808080808080)
            return scan_unicode(scanner, text, at + start);
        struct akin_word *word = next_word(scanner);
        word->kind = AKIN_WORD_PLAIN;
        word->start = at + start;
        word->end = at + start + len;
        word->len = len;
        memcpy(word->text, &folded, sizeof folded);
    }
    return at + WINDOW;
}

void akin_word_batches(struct akin_bytes text, akin_batch_fn emit, void *context) {
    struct scanner scanner; /* too large to zero for every name in a list */
    scanner.emit = emit;
    scanner.context = context;
    scanner.batched = scanner.count = 0;
    for (size_t at = 0; at < text.len;)
        at = scan_window(&scanner, text, at);
    emit(context, scanner.batch, scanner.batched);
}

struct word_callback {
    akin_word_fn emit;
    void *context;
};

static void emit_each(void *context, struct akin_word *words, size_t count) {
    const struct word_callback *callback = context;
    for (size_t i = 0; i < count; i++)
        callback->emit(callback->context, &words[i]);
}

void akin_words(struct akin_bytes text, akin_word_fn emit, void *context) {
    akin_word_batches(text, emit_each, &(struct word_callback){emit, context});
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
