#include "cli/read/window.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>
#include <strings.h>

#include "cli/read/encoding.h"
#include "cli/read/source.h"
#include "lib/base/mem.h"

enum { CHUNK_BYTES = 256 << 10, MAX_CHARACTER_BYTES = 4 };

enum certainty {
    UNDECIDED, /* ASCII so far */
    GUESSED,   /* Windows-1252, for want of anything better */
    SETTLED,
};

struct akin_decoder {
    struct akin_source *source;
    const struct akin_read_opts *opts;
    const char *name;
    size_t reach; /* the text to keep ahead */
    enum certainty certainty;
    bool converting;
    iconv_t converter;
    size_t unit; /* the bytes to pass over where the converter fails */
    bool after_return;
    struct akin_buf raw; /* read, but not yet decoded */
    struct akin_buf text;
};

static enum akin_code convert_from(struct akin_window *window, const char *encoding, struct akin_err *err) {
    struct akin_decoder *decoder = window->decoder;
    decoder->certainty = SETTLED;
    if (strcasecmp(encoding, "UTF-8") == 0 || strcasecmp(encoding, "UTF8") == 0)
        return AKIN_OK;
    decoder->converter = iconv_open("UTF-8", strcasecmp(encoding, "latin-1") == 0 ? "latin1" : encoding);
    if ((intptr_t)decoder->converter == -1)
        return akin_fail(err, AKIN_INVALID, "unknown encoding \"%s\"; `iconv -l` lists the known ones", encoding);
    decoder->converting = true;
    decoder->unit = strcasestr(encoding, "UTF-16") ? 2 : strcasestr(encoding, "UTF-32") ? 4 : 1;
    window->encoding = encoding;
    return AKIN_OK;
}

static enum akin_code choose_by_head(struct akin_window *window, struct akin_err *err) {
    struct akin_decoder *decoder = window->decoder;
    struct akin_bytes head = akin_buf_bytes(&decoder->raw);
    const char *foreign = decoder->opts->format ? NULL : akin_foreign_file(head);
    if (foreign)
        return akin_fail(err, AKIN_INVALID, "cannot load this kind of file: it is %s", foreign);
    const char *encoding = decoder->opts->encoding ? decoder->opts->encoding : akin_wide_encoding(head);
    if (!encoding && strncmp(head.data, "\xef\xbb\xbf", 3) == 0)
        encoding = "UTF-8";
    return encoding ? convert_from(window, encoding, err) : AKIN_OK;
}

/* Shows the first word that the guess bears on, so that a wrong one is seen at once. */
static void note_guess(const struct akin_decoder *decoder, size_t from) {
    const char *start = decoder->text.data + from;
    const char *word = start;
    for (const char *at = start; *at && (unsigned char)*at < 0x80; at++)
        if (strchr(" \t\n\",;{", *at))
            word = at + 1;
    akin_read_note(decoder->opts, "%s is not UTF-8; read as Windows-1252, as in \"%.*s\" (--encoding changes that)",
                   decoder->name, (int)AKIN_MIN(strcspn(word, " \t\n\",;}"), 60), word);
}

static void convert(struct akin_decoder *decoder, bool last) {
    char *in = decoder->raw.data;
    size_t left = decoder->raw.len;
    while (left) {
        size_t room = left * 2 + 16;
        char *out = akin_buf_extend(&decoder->text, room);
        int failure = iconv(decoder->converter, &in, &left, &out, &room) == (size_t)-1 ? errno : 0;
        decoder->text.len -= room;
        if (failure == EINVAL && !last)
            break;
        if (failure && failure != E2BIG) {
            akin_buf_char(&decoder->text, '\xff');
            size_t skipped = AKIN_MIN(decoder->unit, left);
            in += skipped;
            left -= skipped;
        }
    }
    memmove(decoder->raw.data, in, left);
    decoder->raw.len = left;
}

static void unify_line_ends(struct akin_decoder *decoder, size_t from) {
    char *to = decoder->text.data + from;
    const char *end = decoder->text.data + decoder->text.len;
    for (const char *at = to; at < end;) {
        at += decoder->after_return && *at == '\n';
        const char *next = memchr(at, '\r', (size_t)(end - at));
        size_t len = (size_t)((next ? next : end) - at);
        if (to != at)
            memmove(to, at, len);
        to += len;
        at += len;
        decoder->after_return = next;
        if (next) {
            *to++ = '\n';
            at++;
        }
    }
    *to = '\0';
    decoder->text.len = (size_t)(to - decoder->text.data);
}

/* The raw bytes, without a UTF-8 character that the chunk's end may have cut. */
static struct akin_bytes whole_characters(const struct akin_buf *raw, bool last) {
    size_t len = raw->len;
    while (!last && len && raw->len - len < MAX_CHARACTER_BYTES && (unsigned char)raw->data[len - 1] >= 0x80)
        len--;
    return (struct akin_bytes){raw->data, len};
}

static enum akin_code decode(struct akin_window *window, bool last, struct akin_err *err) {
    struct akin_decoder *decoder = window->decoder;
    struct akin_bytes chunk = whole_characters(&decoder->raw, last);
    size_t from = decoder->text.len;
    bool guessing = false;
    if (decoder->certainty == UNDECIDED) {
        enum akin_narrow narrow = akin_narrow_encoding(chunk);
        guessing = narrow == AKIN_NARROW_WESTERN;
        if (narrow != AKIN_NARROW_ASCII)
            AKIN_TRY(convert_from(window, guessing ? "Windows-1252" : "UTF-8", err));
        if (guessing)
            decoder->certainty = GUESSED;
    } else if (decoder->certainty == GUESSED && akin_shows_utf8(chunk)) {
        return akin_fail(err, AKIN_INVALID,
                         "the file began as Windows-1252 and goes on as UTF-8; choose one with --encoding");
    }
    if (decoder->converting) {
        convert(decoder, last);
    } else {
        akin_buf_add(&decoder->text, chunk.data, chunk.len);
        decoder->raw.len -= chunk.len;
        memmove(decoder->raw.data, chunk.data + chunk.len, decoder->raw.len);
    }
    unify_line_ends(decoder, from);
    if (guessing)
        note_guess(decoder, from);
    return AKIN_OK;
}

/* Returns whether the file has ended well. */
static bool read_chunk(struct akin_window *window) {
    struct akin_buf *raw = &window->decoder->raw;
    size_t room = AKIN_MIN(CHUNK_BYTES, window->decoder->reach);
    size_t len;
    akin_source_read(window->decoder->source, akin_buf_extend(raw, room), room, &len, &window->broken);
    raw->len -= room - len;
    raw->data[raw->len] = '\0';
    return len < room && window->broken.code == AKIN_OK;
}

static void decode_chunk(struct akin_window *window, bool last) {
    struct akin_buf *text = &window->decoder->text;
    window->last = decode(window, last, &window->broken) == AKIN_OK && last;
    /* DOS programs end a file with Ctrl-Z. */
    if (window->last && text->len && text->data[text->len - 1] == '\x1a')
        text->data[--text->len] = '\0';
    window->at = text->data;
    window->end = text->data + text->len;
}

void akin_window_fill(struct akin_window *window) {
    struct akin_decoder *decoder = window->decoder;
    size_t left = (size_t)(window->end - window->at);
    if (left >= decoder->reach || window->last || window->broken.code != AKIN_OK)
        return;
    /* With twice the reach read ahead, each byte is moved about once. */
    memmove(decoder->text.data, window->at, left + 1);
    decoder->text.len = left;
    while (decoder->text.len < decoder->reach * 2 && !window->last && window->broken.code == AKIN_OK)
        decode_chunk(window, read_chunk(window));
}

enum akin_code akin_window_open(struct akin_window *window, const char *path, const char *name,
                                const struct akin_read_opts *opts, struct akin_err *err) {
    struct akin_decoder *decoder = akin_zalloc(1, sizeof *decoder);
    decoder->opts = opts;
    decoder->name = name;
    decoder->reach = opts->max_entry_bytes ? opts->max_entry_bytes : AKIN_MAX_ENTRY_BYTES;
    *window = (struct akin_window){.line = 1, .encoding = "UTF-8", .decoder = decoder};
    AKIN_TRY(akin_source_open(path, &decoder->source, err));
    akin_buf_extend(&decoder->text, 0);
    bool last = read_chunk(window);
    AKIN_TRY(choose_by_head(window, err));
    decode_chunk(window, last);
    akin_window_fill(window);
    return AKIN_OK;
}

size_t akin_window_line(const struct akin_window *window, const char *place) {
    size_t line = window->line;
    for (const char *at = window->at; (at = memchr(at, '\n', (size_t)(place - at))); at++)
        line++;
    return line;
}

void akin_window_advance(struct akin_window *window, const char *to) {
    window->line = akin_window_line(window, to);
    window->at = to;
}

double akin_window_fraction(const struct akin_window *window) {
    return akin_source_fraction(window->decoder->source);
}

void akin_window_close(struct akin_window *window) {
    struct akin_decoder *decoder = window->decoder;
    if (!decoder)
        return;
    if (decoder->converting)
        iconv_close(decoder->converter);
    akin_source_close(decoder->source);
    akin_buf_free(&decoder->raw);
    akin_buf_free(&decoder->text);
    free(decoder);
    window->decoder = NULL;
}
