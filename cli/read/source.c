#include "cli/read/source.h"

#include <errno.h>
#include <fcntl.h>
#include <lzma.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

#include "lib/base/mem.h"

enum {
    RAW_BYTES = 64 << 10,
    WINDOW_LOG = 27,            /* enough for zstd --ultra -22, zstd --long and xz -9 */
    EXPANSION_FLOOR = 32 << 20, /* small files may expand as they like */
    MAX_EXPANSION = 250,        /* prose shrinks 3 to 5 times, and sparse tables some tens of times */
};

struct akin_source {
    int fd;
    const struct codec *codec;
    uint64_t size, taken, given; /* bytes in the file (0 if unknown), read from it, and handed on */
    struct akin_bytes pending;   /* the part of `raw` not yet decoded */
    bool drained;                /* the file has no more bytes */
    bool whole;                  /* the data may end here */
    z_stream gzip;
    ZSTD_DCtx *zstd;
    lzma_stream xz;
    char raw[RAW_BYTES];
};

/* Where a codec writes. */
struct sink {
    char *at;
    size_t room;
};

struct codec {
    const char *name, *magic;
    size_t magic_len;
    /* Moves data from source->pending to the sink. Returns NULL, or what is wrong. */
    const char *(*step)(struct akin_source *source, struct sink *sink);
};

static void advance(struct akin_source *source, size_t used, struct sink *sink, size_t made) {
    source->pending = (struct akin_bytes){source->pending.data + used, source->pending.len - used};
    *sink = (struct sink){sink->at + made, sink->room - made};
    source->given += made;
}

static const char *plain_step(struct akin_source *source, struct sink *sink) {
    size_t len = AKIN_MIN(source->pending.len, sink->room);
    memcpy(sink->at, source->pending.data, len);
    advance(source, len, sink, len);
    source->whole = true;
    return NULL;
}

static const char *gzip_step(struct akin_source *source, struct sink *sink) {
    z_stream *z = &source->gzip;
    if (!z->state && inflateInit2(z, MAX_WBITS + 16) != Z_OK)
        return "out of memory";
    if (source->whole) /* another member follows, as after `cat a.gz b.gz` */
        inflateReset(z);
    z->next_in = (const Bytef *)source->pending.data;
    z->avail_in = (uInt)source->pending.len;
    z->next_out = (Bytef *)sink->at;
    z->avail_out = (uInt)sink->room;
    int status = inflate(z, Z_NO_FLUSH);
    advance(source, source->pending.len - z->avail_in, sink, sink->room - z->avail_out);
    source->whole = status == Z_STREAM_END;
    if (status == Z_OK || status == Z_STREAM_END || status == Z_BUF_ERROR)
        return NULL;
    return z->msg ? z->msg : zError(status);
}

static const char *zstd_step(struct akin_source *source, struct sink *sink) {
    if (!source->zstd) {
        source->zstd = ZSTD_createDCtx();
        if (!source->zstd)
            return "out of memory";
        ZSTD_DCtx_setParameter(source->zstd, ZSTD_d_windowLogMax, WINDOW_LOG);
    }
    ZSTD_inBuffer in = {source->pending.data, source->pending.len, 0};
    ZSTD_outBuffer out = {sink->at, sink->room, 0};
    size_t status = ZSTD_decompressStream(source->zstd, &out, &in);
    advance(source, in.pos, sink, out.pos);
    source->whole = status == 0;
    return ZSTD_isError(status) ? ZSTD_getErrorName(status) : NULL;
}

static const char *xz_step(struct akin_source *source, struct sink *sink) {
    lzma_stream *xz = &source->xz;
    if (!xz->internal && lzma_stream_decoder(xz, UINT64_C(1) << WINDOW_LOG, LZMA_CONCATENATED) != LZMA_OK)
        return "out of memory";
    xz->next_in = (const uint8_t *)source->pending.data;
    xz->avail_in = source->pending.len;
    xz->next_out = (uint8_t *)sink->at;
    xz->avail_out = sink->room;
    lzma_ret status = lzma_code(xz, source->drained ? LZMA_FINISH : LZMA_RUN);
    advance(source, source->pending.len - xz->avail_in, sink, sink->room - xz->avail_out);
    source->whole = status == LZMA_STREAM_END;
    if (status == LZMA_OK || status == LZMA_STREAM_END || status == LZMA_BUF_ERROR)
        return NULL;
    return status == LZMA_MEMLIMIT_ERROR ? "it needs more than 128 MiB of memory" : "it is damaged";
}

static const struct codec codecs[] = {
    {"gzip", "\x1f\x8b", 2, gzip_step},
    {"zstd", "\x28\xb5\x2f\xfd", 4, zstd_step},
    {"zstd", "\x50\x2a\x4d\x18", 4, zstd_step}, /* pzstd starts with a skippable frame */
    {"xz", "\xfd\x37\x7a\x58\x5a\x00", 6, xz_step},
    {"plain", "", 0, plain_step},
};

/* Reads until `raw` is full, so that a pipe's small writes cannot split a signature. */
static enum akin_code refill(struct akin_source *source, struct akin_err *err) {
    size_t len = 0;
    while (len < sizeof source->raw && !source->drained) {
        ssize_t got = read(source->fd, source->raw + len, sizeof source->raw - len);
        if (got < 0 && errno != EINTR)
            return akin_fail(err, AKIN_INVALID, "cannot read it: %s", strerror(errno));
        source->drained = got == 0;
        len += (size_t)AKIN_MAX(got, 0);
    }
    source->pending = (struct akin_bytes){source->raw, len};
    source->taken += len;
    return AKIN_OK;
}

enum akin_code akin_source_open(const char *path, struct akin_source **out, struct akin_err *err) {
    int fd = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return akin_fail(err, AKIN_NOT_FOUND, "cannot open it: %s", strerror(errno));
    struct akin_source *source = akin_zalloc(1, sizeof *source);
    source->fd = fd;
    struct stat about;
    if (fstat(fd, &about) == 0 && S_ISREG(about.st_mode))
        source->size = (uint64_t)about.st_size;
    if (refill(source, err) != AKIN_OK) {
        akin_source_close(source);
        return err->code;
    }
    const struct codec *codec = codecs;
    while (codec->magic_len > source->pending.len || memcmp(source->raw, codec->magic, codec->magic_len) != 0)
        codec++;
    source->codec = codec;
    *out = source;
    return AKIN_OK;
}

static enum akin_code decode(struct akin_source *source, struct sink *sink, struct akin_err *err) {
    const char *codec = source->codec->name;
    while (sink->room) {
        if (!source->pending.len)
            AKIN_TRY(refill(source, err));
        bool starved = !source->pending.len;
        if (starved && source->whole)
            break;
        uint64_t before = source->given;
        const char *problem = source->codec->step(source, sink);
        if (problem)
            return akin_fail(err, AKIN_INVALID, "cannot decompress the %s data: %s", codec, problem);
        if (starved && source->given == before && !source->whole)
            return akin_fail(err, AKIN_INVALID, "the %s data ends too soon; the file is cut short", codec);
        if (source->given > EXPANSION_FLOOR && source->given / MAX_EXPANSION > source->taken)
            return akin_fail(err, AKIN_INVALID,
                             "the %s data expands more than %d times; if you trust it, decompress it into a pipe",
                             codec, MAX_EXPANSION);
    }
    return AKIN_OK;
}

enum akin_code akin_source_read(struct akin_source *source, char *into, size_t room, size_t *len,
                                struct akin_err *err) {
    struct sink sink = {into, room};
    enum akin_code code = decode(source, &sink, err);
    *len = room - sink.room;
    return code;
}

double akin_source_fraction(const struct akin_source *source) {
    return source->size ? AKIN_MIN((double)source->taken / (double)source->size, 1) : -1;
}

void akin_source_close(struct akin_source *source) {
    if (!source)
        return;
    inflateEnd(&source->gzip);
    ZSTD_freeDCtx(source->zstd);
    lzma_end(&source->xz);
    close(source->fd);
    free(source);
}
