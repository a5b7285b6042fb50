#include "cli/backup/archive.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <time.h>
#include <zstd.h>

#include "lib/base/hash.h"
#include "lib/base/limits.h"
#include "lib/pb/message.h"

#define MAGIC "AKINBACK"

enum {
    FORMAT = 1,
    MAGIC_BYTES = sizeof MAGIC - 1,
    HEADER_BYTES = MAGIC_BYTES + 4 + 8,
    PREFIX_BYTES = 4 + 4,
    CHECKSUM_BYTES = 8,
    /* Stored or unpacked. A block is one page of an export, far below this. */
    MAX_BLOCK_BYTES = AKIN_MAX_REQUEST_BYTES,
};

enum kind {
    RECORDS = 1,  /* an akin.v1.ExportResponse */
    SETTINGS = 2, /* an akin.v1.Collection */
    END = 3,
};

static enum akin_code write_failed(const struct akin_archive *archive, struct akin_err *err) {
    return akin_fail(err, AKIN_INTERNAL, "cannot write %s: %s", archive->name, strerror(errno));
}

/* Writes the bytes and their checksum, and frees the buffer. */
static enum akin_code write_checked(struct akin_archive *archive, struct akin_buf *out, struct akin_err *err) {
    archive->checksum = akin_hash(out->data, out->len, archive->checksum);
    akin_buf_u64(out, archive->checksum);
    archive->offset += out->len;
    enum akin_code code =
        fwrite(out->data, 1, out->len, archive->stream) == out->len ? AKIN_OK : write_failed(archive, err);
    akin_buf_free(out);
    return code;
}

static enum akin_code write_block(struct akin_archive *archive, enum kind kind, const void *message,
                                  struct akin_err *err) {
    struct akin_arena arena = {0};
    struct akin_bytes packed = message ? akin_pb_pack(&arena, message) : akin_bytes_of("");
    size_t room = ZSTD_compressBound(packed.len);
    assert(room <= MAX_BLOCK_BYTES);
    char *frame = akin_arena_alloc(&arena, room, 1);
    size_t len = ZSTD_compress(frame, room, packed.data, packed.len, ZSTD_CLEVEL_DEFAULT);
    if (ZSTD_isError(len)) {
        akin_arena_free(&arena);
        return akin_fail(err, AKIN_INTERNAL, "cannot compress %s: %s", archive->name, ZSTD_getErrorName(len));
    }
    struct akin_buf out = {0};
    akin_buf_u32(&out, kind);
    akin_buf_u32(&out, (uint32_t)len);
    akin_buf_add(&out, frame, len);
    akin_arena_free(&arena);
    return write_checked(archive, &out, err);
}

enum akin_code akin_archive_begin(struct akin_archive *archive, struct akin_err *err) {
    archive->taken = (uint64_t)time(NULL);
    struct akin_buf out = {0};
    akin_buf_text(&out, MAGIC);
    akin_buf_u32(&out, FORMAT);
    akin_buf_u64(&out, archive->taken);
    return write_checked(archive, &out, err);
}

enum akin_code akin_archive_add_records(struct akin_archive *archive, Akin__V1__Record **records, size_t count,
                                        struct akin_err *err) {
    Akin__V1__ExportResponse page = AKIN__V1__EXPORT_RESPONSE__INIT;
    page.records = records;
    page.n_records = count;
    return count ? write_block(archive, RECORDS, &page, err) : AKIN_OK;
}

enum akin_code akin_archive_add_settings(struct akin_archive *archive, const Akin__V1__Collection *settings,
                                         struct akin_err *err) {
    return write_block(archive, SETTINGS, settings, err);
}

enum akin_code akin_archive_end(struct akin_archive *archive, struct akin_err *err) {
    AKIN_TRY(write_block(archive, END, NULL, err));
    return fflush(archive->stream) == 0 ? AKIN_OK : write_failed(archive, err);
}

static enum akin_code damaged(const struct akin_archive *archive, uint64_t offset, const char *how,
                              struct akin_err *err) {
    return akin_fail(err, AKIN_DATA_LOSS, "%s is damaged: at byte %" PRIu64 ", %s", archive->name, offset, how);
}

static enum akin_code read_failed(const struct akin_archive *archive, struct akin_err *err) {
    return akin_fail(err, AKIN_INTERNAL, "cannot read %s: %s", archive->name, strerror(errno));
}

static enum akin_code read_exactly(struct akin_archive *archive, void *into, size_t len, struct akin_err *err) {
    size_t got = fread(into, 1, len, archive->stream);
    archive->offset += got;
    if (got == len)
        return AKIN_OK;
    if (ferror(archive->stream))
        return read_failed(archive, err);
    /* A damaged length also reads past the end. */
    return akin_fail(err, AKIN_DATA_LOSS, "%s is truncated or damaged: it ends early, at byte %" PRIu64, archive->name,
                     archive->offset);
}

/* Reads the checksum that follows the bytes just read. */
static enum akin_code check(struct akin_archive *archive, const char *bytes, size_t len, struct akin_err *err) {
    uint64_t start = archive->offset - len, stored;
    AKIN_TRY(read_exactly(archive, &stored, CHECKSUM_BYTES, err));
    archive->checksum = akin_hash(bytes, len, archive->checksum);
    return stored == archive->checksum ? AKIN_OK : damaged(archive, start, "a block fails its checksum", err);
}

enum akin_code akin_archive_open(struct akin_archive *archive, struct akin_err *err) {
    char header[HEADER_BYTES];
    archive->checksum = 0;
    archive->offset = fread(header, 1, MAGIC_BYTES, archive->stream);
    if (ferror(archive->stream))
        return read_failed(archive, err);
    if (archive->offset < MAGIC_BYTES || memcmp(header, MAGIC, MAGIC_BYTES) != 0)
        return akin_fail(err, AKIN_DATA_LOSS, "%s is %s", archive->name,
                         archive->offset ? "not an Akin backup, or its start is damaged" : "empty");
    AKIN_TRY(read_exactly(archive, header + MAGIC_BYTES, HEADER_BYTES - MAGIC_BYTES, err));
    AKIN_TRY(check(archive, header, HEADER_BYTES, err));

    struct akin_reader reader = {.rest = {header + MAGIC_BYTES, HEADER_BYTES - MAGIC_BYTES}};
    uint32_t format = akin_read_u32(&reader);
    archive->taken = akin_read_u64(&reader);
    if (format != FORMAT)
        return akin_fail(err, AKIN_PRECONDITION,
                         "%s has backup format %" PRIu32 ", and Akin " AKIN_VERSION
                         " reads format %d; use a newer Akin",
                         archive->name, format, FORMAT);
    return AKIN_OK;
}

static bool unpack(struct akin_arena *arena, struct akin_bytes frame, const ProtobufCMessageDescriptor *descriptor,
                   void *out, struct akin_err *err) {
    /* zstd's values for an unknown size and for an error are far above the limit too. */
    unsigned long long size = ZSTD_getFrameContentSize(frame.data, frame.len);
    if (size > MAX_BLOCK_BYTES)
        return false;
    char *packed = akin_arena_alloc(arena, size, 1);
    return ZSTD_decompress(packed, size, frame.data, frame.len) == size &&
           akin_pb_unpack(arena, descriptor, (struct akin_bytes){packed, size}, out, err) == AKIN_OK;
}

enum akin_code akin_archive_next(struct akin_archive *archive, struct akin_arena *arena,
                                 struct akin_archive_block *block, struct akin_err *err) {
    uint64_t start = archive->offset;
    char prefix[PREFIX_BYTES];
    AKIN_TRY(read_exactly(archive, prefix, PREFIX_BYTES, err));
    struct akin_reader reader = {.rest = {prefix, PREFIX_BYTES}};
    uint32_t kind = akin_read_u32(&reader), len = akin_read_u32(&reader);
    if (len > MAX_BLOCK_BYTES)
        return damaged(archive, start, "a block has an impossible length", err);

    char *bytes = akin_arena_alloc(arena, PREFIX_BYTES + len, 1);
    memcpy(bytes, prefix, PREFIX_BYTES);
    AKIN_TRY(read_exactly(archive, bytes + PREFIX_BYTES, len, err));
    AKIN_TRY(check(archive, bytes, PREFIX_BYTES + len, err));

    struct akin_bytes frame = {bytes + PREFIX_BYTES, len};
    *block = (struct akin_archive_block){.end = kind == END};
    Akin__V1__ExportResponse *page;
    if (kind == RECORDS && unpack(arena, frame, &akin__v1__export_response__descriptor, &page, err)) {
        block->records = page->records;
        block->record_count = page->n_records;
        return AKIN_OK;
    }
    if (kind == SETTINGS && unpack(arena, frame, &akin__v1__collection__descriptor, &block->settings, err))
        return AKIN_OK;
    if (kind != END)
        return damaged(archive, start, "a block holds neither records nor settings", err);
    if (getc(archive->stream) != EOF)
        return damaged(archive, archive->offset, "more follows the end of the backup", err);
    return ferror(archive->stream) ? read_failed(archive, err) : AKIN_OK;
}
