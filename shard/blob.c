#include "shard/blob.h"

#include <stdatomic.h>
#include <string.h>
#include <time.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"

enum { PIECE_BYTES = 1 << 20 }; /* part of the stored format */

struct writer {
    struct akin_ingest *ingest;
    struct akin_blob blob;
    struct akin_buf piece;
};

static enum akin_code put_piece(struct writer *writer, struct akin_err *err) {
    enum akin_code code =
        akin_ingest_put(writer->ingest, akin_piece_key(AKIN_KEY, writer->blob.id, writer->blob.bytes / PIECE_BYTES),
                        akin_buf_bytes(&writer->piece), err);
    writer->blob.bytes += writer->piece.len;
    akin_buf_clear(&writer->piece);
    return code;
}

static enum akin_code write_bytes(void *context, const void *bytes, size_t len, struct akin_err *err) {
    struct writer *writer = context;
    for (size_t done = 0; done < len;) {
        if (writer->piece.len == PIECE_BYTES)
            AKIN_TRY(put_piece(writer, err));
        size_t step = AKIN_MIN(len - done, PIECE_BYTES - writer->piece.len);
        akin_buf_add(&writer->piece, (const char *)bytes + done, step);
        done += step;
    }
    return AKIN_OK;
}

/* Ids need only differ, but they rise with the time of day: to ingest a file RocksDB reads the one that follows it in
 * key order, and a damaged blob must not block the one that replaces it. */
static uint64_t next_id(void) {
    static _Atomic uint64_t latest;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    uint64_t nanos = (uint64_t)(now.tv_sec * AKIN_SECOND + now.tv_nsec), before = latest, id;
    do
        id = AKIN_MAX(nanos, before + 1);
    while (!atomic_compare_exchange_weak(&latest, &before, id));
    return id;
}

static enum akin_code begin(struct akin_store *store, struct writer *writer, struct akin_err *err) {
    *writer = (struct writer){.blob.id = next_id()};
    return akin_ingest_begin(store, AKIN_PACKED, &writer->ingest, err);
}

static enum akin_code finish(struct writer *writer, enum akin_code code, struct akin_blob *blob, struct akin_err *err) {
    if (code == AKIN_OK)
        code = put_piece(writer, err);
    akin_buf_free(&writer->piece);
    *blob = writer->blob;
    return akin_ingest_end(writer->ingest, code, err);
}

enum akin_code akin_blob_write(struct akin_store *store, struct akin_bytes bytes, struct akin_blob *blob,
                               struct akin_err *err) {
    struct writer writer;
    AKIN_TRY(begin(store, &writer, err));
    return finish(&writer, write_bytes(&writer, bytes.data, bytes.len, err), blob, err);
}

enum akin_code akin_blob_write_segment(struct akin_store *store, const struct akin_segment *segment,
                                       struct akin_blob *blob, struct akin_err *err) {
    struct writer writer;
    AKIN_TRY(begin(store, &writer, err));
    return finish(&writer, akin_segment_save(segment, write_bytes, &writer, err), blob, err);
}

struct reader {
    struct akin_cursor *cursor;
    struct akin_reader piece;
    size_t skip; /* bytes of the first piece that come before the offset */
    bool ran_out;
};

static struct reader open_reader(struct akin_store *store, struct akin_blob blob, uint64_t offset) {
    return (struct reader){
        .cursor = akin_cursor_open(store, AKIN_PACKED, akin_piece_key(AKIN_KEY, blob.id, offset / PIECE_BYTES),
                                   akin_piece_key(AKIN_KEY, blob.id, UINT64_MAX)),
        .skip = offset % PIECE_BYTES,
    };
}

static enum akin_code read_bytes(void *context, void *bytes, size_t len, struct akin_err *err) {
    struct reader *reader = context;
    for (size_t done = 0; done < len;) {
        if (reader->piece.rest.len == 0) {
            struct akin_bytes key;
            reader->ran_out = !akin_cursor_next(reader->cursor, &key, &reader->piece.rest) ||
                              !akin_read_bytes(&reader->piece, reader->skip);
            if (reader->ran_out)
                return akin_fail(err, AKIN_DATA_LOSS, "a stored index is cut short");
            reader->skip = 0;
        }
        size_t step = AKIN_MIN(len - done, reader->piece.rest.len);
        memcpy((char *)bytes + done, akin_read_bytes(&reader->piece, step), step);
        done += step;
    }
    return AKIN_OK;
}

/* If the pieces ran out, the cursor may know why. */
static enum akin_code close_reader(struct reader *reader, enum akin_code code, struct akin_err *err) {
    enum akin_code cause = akin_cursor_close(reader->cursor, reader->ran_out ? AKIN_OK : code, err);
    return cause != AKIN_OK ? cause : code;
}

enum akin_code akin_blob_read(struct akin_store *store, struct akin_blob blob, uint64_t offset, void *bytes, size_t len,
                              struct akin_err *err) {
    struct reader reader = open_reader(store, blob, offset);
    return close_reader(&reader, read_bytes(&reader, bytes, len, err), err);
}

enum akin_code akin_blob_read_segment(struct akin_store *store, struct akin_blob blob, struct akin_model *model,
                                      struct akin_segment **out, struct akin_err *err) {
    struct reader reader = open_reader(store, blob, 0);
    return close_reader(&reader, akin_segment_load(read_bytes, &reader, model, out, err), err);
}
