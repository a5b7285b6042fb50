#include "cli/read/encoding.h"

#include <ctype.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/base/utf8.h"

struct signature {
    const char *bytes;
    size_t len;
    const char *name;
};

#define SIGNATURE(bytes, name) \
    { bytes, sizeof(bytes) - 1, name }

static const char *match(struct akin_bytes head, const struct signature *signatures, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (head.len >= signatures[i].len && memcmp(head.data, signatures[i].bytes, signatures[i].len) == 0)
            return signatures[i].name;
    return NULL;
}

const char *akin_wide_encoding(struct akin_bytes head) {
    static const struct signature marks[] = {
        SIGNATURE("\xff\xfe\0\0", "UTF-32LE"),
        SIGNATURE("\0\0\xfe\xff", "UTF-32BE"),
        SIGNATURE("\xff\xfe", "UTF-16LE"),
        SIGNATURE("\xfe\xff", "UTF-16BE"),
    };
    const char *marked = match(head, marks, AKIN_COUNT(marks));
    if (marked)
        return marked;
    size_t pairs = AKIN_MIN(head.len, 256) / 2;
    size_t zeros[2] = {0, 0};
    for (size_t i = 0; i < pairs * 2; i++)
        zeros[i % 2] += head.data[i] == 0;
    if (zeros[1] > pairs / 2 && zeros[0] <= pairs / 16)
        return "UTF-16LE";
    return zeros[0] > pairs / 2 && zeros[1] <= pairs / 16 ? "UTF-16BE" : NULL;
}

const char *akin_foreign_file(struct akin_bytes head) {
    static const struct signature kinds[] = {
        SIGNATURE("PK\x03\x04", "a zip archive or a workbook; unpack it, or save it as CSV"),
        SIGNATURE("\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"),
        SIGNATURE("BZh91AY", "bzip2 data; decompress it into a pipe"),
        SIGNATURE("\x1f\x8b", "compressed twice; decompress it into a pipe"),
        SIGNATURE("PAR1\x15", "a Parquet file; convert it to JSON Lines or CSV"),
        SIGNATURE("SQLite format 3", "an SQLite database; export a table as CSV or JSON"),
        SIGNATURE("%PDF-", "a PDF file"),
        SIGNATURE("<?xml", "XML; export the records as CSV, JSON, RIS or BibTeX"),
        SIGNATURE("<!DOCTYPE", "a web page"),
        SIGNATURE("<!doctype", "a web page"),
        SIGNATURE("<html", "a web page"),
    };
    enum { TAR_MAGIC_AT = 257 };
    if (head.len > TAR_MAGIC_AT + 5 && memcmp(head.data + TAR_MAGIC_AT, "ustar", 5) == 0 && !head.data[99])
        return "a tar archive; unpack it";
    return match(head, kinds, AKIN_COUNT(kinds));
}

bool akin_shows_utf8(struct akin_bytes text) {
    const unsigned char *bytes = (const unsigned char *)text.data;
    for (size_t i = 0; i + 1 < text.len; i++) {
        bool latin = (bytes[i] == 0xc2 || bytes[i] == 0xc3) && bytes[i + 1] >= 0xa0 && bytes[i + 1] < 0xc0;
        if (latin || (bytes[i] == 0xe2 && bytes[i + 1] == 0x80))
            return true;
    }
    return false;
}

/* Whether the byte at `at`, which is above 127, is out of place in Western text. Other alphabets give runs of such
 * bytes, and Central European letters turn into signs such as ³ and ¹ within words. */
static bool out_of_place(const unsigned char *bytes, size_t at, size_t len) {
    if (strchr("\x81\x8d\x8f\x90\x9d", bytes[at]))
        return true;
    if (at == 0 || at + 1 == len)
        return false;
    if (bytes[at - 1] >= 0xc0 && bytes[at] >= 0xc0 && bytes[at + 1] >= 0xc0)
        return true;
    return strchr("\x82\x83\xa3\xa5\xaf\xb3\xb9\xbe\xbf", bytes[at]) && isalpha(bytes[at - 1]) &&
           islower(bytes[at + 1]);
}

enum akin_narrow akin_narrow_encoding(struct akin_bytes text) {
    const unsigned char *bytes = (const unsigned char *)text.data;
    size_t high = 0;
    size_t odd = 0;
    size_t crowded = 0;
    size_t stray = 0;
    for (size_t at = 0; at < text.len; at++) {
        if (bytes[at] < 0x80)
            continue;
        high++;
        odd += out_of_place(bytes, at, text.len);
        crowded += at >= 3 && (bytes[at - 1] & bytes[at - 2] & bytes[at - 3] & 0x80);
    }
    if (!high)
        return AKIN_NARROW_ASCII;
    for (size_t at = 0; (at += akin_utf8_prefix(text.data + at, text.len - at)) < text.len; at++)
        stray += bytes[at] >= 0x80;
    bool western = stray * 2 > high && (odd + crowded) * 20 <= high && !akin_shows_utf8(text);
    return western ? AKIN_NARROW_WESTERN : AKIN_NARROW_OTHER;
}
