#include "lib/text/fold.h"

#include <assert.h>
#include <utf8proc.h>

#include "lib/base/mem.h"

struct range {
    int32_t first, last;
};

/* Marks on Latin, Greek and Cyrillic letters, and the optional vowel points of Hebrew, Arabic and Syriac. */
static const struct range accents[] = {
    {0x0300, 0x036f}, {0x0483, 0x0489}, {0x0591, 0x074a}, {0x08ca, 0x08ff},
    {0x1ab0, 0x1aff}, {0x1dc0, 0x1dff}, {0x20d0, 0x20ff}, {0xfb1e, 0xfe2f},
};

/* Jamo, radicals, kana, bopomofo, ideographs and Hangul. Only the letters in these ranges count. */
static const struct range cjk[] = {
    {0x1100, 0x11ff}, {0x2e80, 0x9fff}, {0xa960, 0xa97f}, {0xac00, 0xd7ff}, {0xf900, 0xfaff}, {0x1aff0, 0x1b16f},
};

/* Lower-case letters that have a stroke, a hook or a second letter in them, yet no decomposition. */
static const struct {
    int32_t point;
    char plain[3];
} spellings[] = {
    {U'æ', "ae"}, {U'ð', "d"}, {U'ø', "o"}, {U'þ', "th"}, {U'đ', "d"}, {U'ħ', "h"}, {U'ı', "i"},
    {U'ĸ', "k"},  {U'ł', "l"}, {U'ŋ', "n"}, {U'œ', "oe"}, {U'ŧ', "t"}, {U'ƀ', "b"}, {U'ƈ', "c"},
    {U'ƒ', "f"},  {U'ƙ', "k"}, {U'ƚ', "l"}, {U'ƥ', "p"},  {U'ƭ', "t"}, {U'ƴ', "y"}, {U'ƶ', "z"},
    {U'ǝ', "e"},  {U'ǥ', "g"}, {U'ȥ', "z"}, {U'ȷ', "j"},  {U'ȼ', "c"}, {U'ɇ', "e"}, {U'ɉ', "j"},
    {U'ɍ', "r"},  {U'ɏ', "y"}, {U'ɓ', "b"}, {U'ɔ', "o"},  {U'ɖ', "d"}, {U'ɗ', "d"}, {U'ə', "e"},
    {U'ɛ', "e"},  {U'ɠ', "g"}, {U'ɨ', "i"}, {U'ɲ', "n"},  {U'ʉ', "u"}, {U'ʋ', "v"},
};

enum { ARABIC_TATWEEL = 0x0640, ZERO_WIDTH_SPACE = 0x200b, COMBINING_BREVE = 0x0306 };

static bool within(int32_t point, const struct range *ranges, size_t count) {
    for (size_t i = 0; i < count && point >= ranges[i].first; i++)
        if (point <= ranges[i].last)
            return true;
    return false;
}

/* Whole planes are included, so that ideographs of later Unicode versions give the same terms. */
static bool is_plain_cjk(int32_t point) {
    return (point >= 0x4e00 && point <= 0x9fff) || (point >= 0xac00 && point <= 0xd7a3) ||
           (point >= 0x20000 && point < 0x2f800) || (point >= 0x30000 && point < 0x40000);
}

static size_t spell(const char *plain, int32_t *out) {
    size_t count = 0;
    for (; plain[count]; count++)
        out[count] = (unsigned char)plain[count];
    return count;
}

static size_t respell(int32_t point, int32_t *out) {
    for (size_t i = 0; i < AKIN_COUNT(spellings) && point >= spellings[i].point; i++)
        if (point == spellings[i].point)
            return spell(spellings[i].plain, out);
    *out = point;
    return 1;
}

size_t akin_fold_char(int32_t point, int32_t folded[AKIN_MAX_FOLDED]) {
    if (point < 0x80 || is_plain_cjk(point)) {
        folded[0] = point >= 'A' && point <= 'Z' ? point + ('a' - 'A') : point;
        return 1;
    }
    switch (point) {
    case ARABIC_TATWEEL:
        return 0;
    case ZERO_WIDTH_SPACE:
        return spell(" ", folded);
    case U'™': /* NFKC alone would glue these to the word before */
        return spell(" tm ", folded);
    case U'℠':
        return spell(" sm ", folded);
    default:
        break;
    }
    int32_t parts[AKIN_MAX_FOLDED];
    utf8proc_ssize_t part_count =
        utf8proc_decompose_char(point, parts, AKIN_MAX_FOLDED,
                                UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT | UTF8PROC_CASEFOLD | UTF8PROC_IGNORE, NULL);
    assert(part_count < AKIN_MAX_FOLDED);
    size_t count = 0;
    for (utf8proc_ssize_t i = 0; i < part_count; i++)
        if (parts[i] != ARABIC_TATWEEL)
            count += respell(parts[i], folded + count);
    return count;
}

enum akin_char_class akin_char_class(int32_t point) {
    if (is_plain_cjk(point))
        return AKIN_CHAR_CJK;
    /* Modifier letters that stand for an apostrophe, and so must split words as it does. */
    if (point >= 0x02b9 && point <= 0x02bf)
        return AKIN_CHAR_SEPARATOR;
    utf8proc_category_t category = utf8proc_category(point);
    if (category >= UTF8PROC_CATEGORY_MN && category <= UTF8PROC_CATEGORY_ME)
        return within(point, accents, AKIN_COUNT(accents)) ? AKIN_CHAR_ACCENT : AKIN_CHAR_MARK;
    if (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_NO)
        return within(point, cjk, AKIN_COUNT(cjk)) ? AKIN_CHAR_CJK : AKIN_CHAR_LETTER;
    return AKIN_CHAR_SEPARATOR;
}

int32_t akin_char_compose(int32_t base, int32_t next) {
    /* Cyrillic short i is a letter of its own: nobody leaves its breve out, and the stemmer depends on it. */
    if (base == U'и' && next == COMBINING_BREVE)
        return U'й';
    if (next < 0x0900 || is_plain_cjk(next) || within(next, accents, AKIN_COUNT(accents)))
        return 0;
    int32_t pair[] = {base, next};
    return utf8proc_normalize_utf32(pair, 2, UTF8PROC_COMPOSE | UTF8PROC_STABLE) == 1 ? pair[0] : 0;
}

bool akin_mark_precedes(int32_t mark, int32_t other) {
    int rank = utf8proc_get_property(mark)->combining_class;
    return rank > 0 && rank < utf8proc_get_property(other)->combining_class;
}
