/* The stored form of a segment. It holds what is costly to derive (terms, counts and cluster membership) and nothing
 * of the layout in memory. Version 1:
 *
 *   u32 version, u32 docs, u32 terms
 *   blocks of u64 keys, which number the terms from 0
 *   blocks of docs, in the segment's order
 *   one block for the calibration, which has a version of its own
 *
 * A block is a u32 length and that many bytes. A doc is: its sized labels (the sized id, then a varint field and a
 * sized value for each attribute); a varint cluster for each clustering, which says whose member list it is on; a
 * varint number of terms; and for each term a varint of 4 * term + min(count - 1, 3), followed, if that ends in 3,
 * by a varint count - 4. */
#include <inttypes.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/index/layout.h"

enum { VERSION = 1, BLOCK_BYTES = 256 << 10, LARGEST_BLOCK = 256 << 20, SMALL_COUNTS = 3, LONGEST_TERM = 10 };

struct writer {
    akin_sink_fn sink;
    void *context;
    struct akin_buf block;
};

static enum akin_code write_block(struct writer *writer, struct akin_err *err) {
    uint32_t len = (uint32_t)writer->block.len;
    AKIN_TRY(writer->sink(writer->context, &len, sizeof len, err));
    if (len)
        AKIN_TRY(writer->sink(writer->context, writer->block.data, len, err));
    akin_buf_clear(&writer->block);
    return AKIN_OK;
}

/* akin_buf_varint and akin_read_varint check for room at each byte; terms are too many for that. */
static char *put_varint(char *at, uint32_t value) {
    for (; value >= 0x80; value >>= 7)
        *at++ = (char)(value | 0x80);
    *at++ = (char)value;
    return at;
}

static inline uint64_t take_varint(struct akin_reader *reader, const char **at) {
    uint32_t word = 0x80808080;
    const char *end = reader->rest.data + reader->rest.len;
    if (end - *at >= (ptrdiff_t)sizeof word)
        memcpy(&word, *at, sizeof word);
    uint32_t stops = ~word & 0x80808080;
    if (!stops) {
        reader->rest = (struct akin_bytes){*at, (size_t)(end - *at)};
        uint64_t value = akin_read_varint(reader);
        *at = reader->rest.data;
        return value;
    }
    *at += __builtin_ctz(stops) / 8 + 1;
    word &= stops ^ (stops - 1);
    return (word & 0x7f) | (word >> 1 & 0x3f80) | (word >> 2 & 0x1fc000) | (word >> 3 & 0xfe00000);
}

static void write_doc(const struct akin_rows *rows, uint32_t doc, struct akin_buf *out) {
    akin_buf_sized(out, akin_rows_labels(rows, doc));
    for (unsigned clustering = 0; clustering < AKIN_CLUSTERINGS; clustering++)
        akin_buf_varint(out, rows->clusters[doc][clustering]);
    size_t terms = 0;
    AKIN_EACH_RUN (run, rows, doc)
        terms += run->count;
    akin_buf_varint(out, terms);
    char *at = akin_buf_extend(out, terms * LONGEST_TERM);
    AKIN_EACH_RUN (run, rows, doc) {
        for (uint32_t i = 0; i < run->count; i++) {
            uint32_t extra = akin_run_count(run, i) - 1;
            at = put_varint(at, 4 * akin_run_term(run, i) + AKIN_MIN(extra, SMALL_COUNTS));
            if (extra >= SMALL_COUNTS)
                at = put_varint(at, extra - SMALL_COUNTS);
        }
    }
    out->len = (size_t)(at - out->data);
}

static enum akin_code write_segment(const struct akin_segment *segment, struct writer *writer, struct akin_err *err) {
    uint32_t header[] = {VERSION, segment->count, segment->term_count};
    AKIN_TRY(writer->sink(writer->context, header, sizeof header, err));
    for (size_t term = 0, count; term < segment->term_count; term += count) {
        count = AKIN_MIN(segment->term_count - term, BLOCK_BYTES / sizeof(uint64_t));
        akin_buf_add(&writer->block, segment->rows->dictionary.keys + term, count * sizeof(uint64_t));
        AKIN_TRY(write_block(writer, err));
    }
    for (uint32_t doc = 0; doc < segment->count; doc++) {
        write_doc(segment->rows, doc, &writer->block);
        if (writer->block.len >= BLOCK_BYTES || doc + 1 == segment->count)
            AKIN_TRY(write_block(writer, err));
    }
    akin_calibration_write(&segment->calibration, &writer->block);
    return write_block(writer, err);
}

enum akin_code akin_segment_save(const struct akin_segment *segment, akin_sink_fn sink, void *context,
                                 struct akin_err *err) {
    struct writer writer = {.sink = sink, .context = context};
    enum akin_code code = write_segment(segment, &writer, err);
    akin_buf_free(&writer.block);
    return code;
}

struct loader {
    akin_source_fn source;
    void *context;
    struct akin_buf block;
    struct akin_reader reader; /* of the block */
    struct akin_arena arena;   /* for the block */
    struct akin_rows *rows;
    uint32_t clusters;
};

static enum akin_code damaged(struct akin_err *err, const char *part) {
    return akin_fail(err, AKIN_DATA_LOSS, "the stored index is damaged: bad %s", part);
}

static enum akin_code read_block(struct loader *loader, struct akin_err *err) {
    uint32_t len;
    AKIN_TRY(loader->source(loader->context, &len, sizeof len, err));
    if (len > LARGEST_BLOCK)
        return damaged(err, "block length");
    akin_buf_clear(&loader->block);
    akin_arena_free(&loader->arena);
    if (len)
        AKIN_TRY(loader->source(loader->context, akin_buf_extend(&loader->block, len), len, err));
    loader->reader = (struct akin_reader){.rest = akin_buf_bytes(&loader->block)};
    return AKIN_OK;
}

static enum akin_code read_keys(struct loader *loader, uint32_t total, struct akin_err *err) {
    struct akin_dictionary *dictionary = &loader->rows->dictionary;
    while (dictionary->count < total) {
        AKIN_TRY(read_block(loader, err));
        size_t count = loader->block.len / sizeof(uint64_t), expected = dictionary->count + count;
        if (!count || expected > total)
            return damaged(err, "terms");
        akin_dictionary_add(dictionary, (const uint64_t *)loader->block.data, count,
                            akin_arena_alloc(&loader->arena, count, sizeof(uint32_t)));
        if (dictionary->count != expected)
            return damaged(err, "terms");
    }
    akin_rows_reserve_terms(loader->rows);
    return AKIN_OK;
}

static bool read_doc(struct loader *loader, struct akin_arena *arena) {
    struct akin_reader *reader = &loader->reader;
    const struct akin_dictionary *dictionary = &loader->rows->dictionary;
    struct akin_doc doc;
    bool valid = akin_read_labels(akin_read_sized(reader), arena, &doc);
    for (unsigned clustering = 0; clustering < AKIN_CLUSTERINGS; clustering++) {
        uint64_t cluster = akin_read_varint(reader);
        valid &= cluster < loader->clusters || cluster == AKIN_NO_CLUSTER;
        doc.clusters[clustering] = (uint16_t)cluster;
    }
    uint64_t count = akin_read_varint(reader);
    if (!valid || count > reader->rest.len)
        return false;
    uint32_t *terms = akin_arena_alloc(arena, count, 2 * sizeof *terms), *counts = terms + count;
    uint64_t *keys = akin_arena_alloc(arena, count, sizeof *keys);
    const char *at = reader->rest.data;
    for (size_t i = 0; i < count; i++) {
        uint64_t code = take_varint(reader, &at), occurrences = code % 4 + 1;
        if (occurrences > SMALL_COUNTS)
            occurrences += (uint32_t)take_varint(reader, &at);
        if (code / 4 >= dictionary->count || occurrences > UINT32_MAX)
            return false;
        terms[i] = (uint32_t)(code / 4);
        counts[i] = (uint32_t)occurrences;
        __builtin_prefetch(&dictionary->keys[terms[i]]);
        __builtin_prefetch(&loader->rows->df[terms[i]]);
    }
    akin_read_bytes(reader, (size_t)(at - reader->rest.data));
    for (size_t i = 0; i < count; i++) {
        keys[i] = dictionary->keys[terms[i]];
        valid &= i == 0 || akin_key_field(keys[i - 1]) <= akin_key_field(keys[i]);
    }
    if (!valid || reader->failed)
        return false;
    doc.term_count = (uint32_t)count;
    doc.keys = keys;
    doc.counts = counts;
    akin_rows_add_numbered(loader->rows, &doc, terms);
    return true;
}

static enum akin_code read_docs(struct loader *loader, uint32_t total, struct akin_err *err) {
    struct akin_rows *rows = loader->rows;
    while (rows->count < total) {
        AKIN_TRY(read_block(loader, err));
        do {
            if (rows->count == total || !read_doc(loader, &loader->arena))
                return damaged(err, "record");
            akin_arena_free(&loader->arena);
        } while (loader->reader.rest.len);
    }
    for (uint32_t term = 0; term < rows->dictionary.count; term++)
        if (!rows->df[term] || rows->df[term] > total)
            return damaged(err, "terms");
    return AKIN_OK;
}

static enum akin_code read_segment(struct loader *loader, struct akin_err *err) {
    uint32_t version, counts[2];
    AKIN_TRY(loader->source(loader->context, &version, sizeof version, err));
    if (version > VERSION)
        return akin_fail(err, AKIN_PRECONDITION,
                         "the stored index has format %" PRIu32 "; this version of Akin reads formats up to %d",
                         version, VERSION);
    AKIN_TRY(loader->source(loader->context, counts, sizeof counts, err));
    if (!version || counts[1] > AKIN_MAX_TERMS)
        return damaged(err, "header");
    AKIN_TRY(read_keys(loader, counts[1], err));
    AKIN_TRY(read_docs(loader, counts[0], err));
    return read_block(loader, err);
}

enum akin_code akin_segment_load(akin_source_fn source, void *context, struct akin_model *model,
                                 struct akin_segment **out, struct akin_err *err) {
    struct loader loader = {source, context, .rows = akin_rows_new(), .clusters = akin_model_clusters(model)};
    enum akin_code code = read_segment(&loader, err);
    if (code == AKIN_OK) {
        *out = akin_segment_pack(loader.rows, model, true);
        if (!akin_calibration_read(loader.reader.rest, &(*out)->calibration))
            akin_calibrate(*out, NULL);
    } else {
        akin_rows_free(loader.rows);
    }
    akin_buf_free(&loader.block);
    akin_arena_free(&loader.arena);
    return code;
}
