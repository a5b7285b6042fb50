/* The stored form of a model. Numbers are varints unless a width is given, and rising lists hold differences.
 *
 *   "AKMD", u32 version
 *   N; the terms' keys; each term's df
 *   K; if it is not 0: the keys of the centers' terms; each center's terms and weights; each topic
 *   u64 checksum of all the above */
#include <inttypes.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/model/internal.h"

enum { FORMAT_VERSION = 1, HEADER_BYTES = 8, CHECKSUM_BYTES = 8 };
static const char magic[4] = {'A', 'K', 'M', 'D'};

static void encode_keys(const struct akin_lexicon *lexicon, struct akin_buf *out) {
    akin_buf_varint(out, lexicon->count);
    for (uint32_t i = 0; i < lexicon->count; i++)
        akin_buf_varint(out, lexicon->keys[i] - (i ? lexicon->keys[i - 1] : 0));
}

static void encode_centers(const struct akin_model *model, struct akin_buf *out) {
    encode_keys(&model->center_terms, out);
    for (uint32_t c = 0; c < AKIN_CLUSTERINGS * model->clusters; c++) {
        const struct akin_point *center = &model->centers[c];
        akin_buf_varint(out, center->count);
        for (uint32_t i = 0; i < center->count; i++) {
            akin_buf_varint(out, center->terms[i] - (i ? center->terms[i - 1] : 0));
            akin_buf_varint(out, (uint64_t)center->weights[i]);
        }
    }
    for (const struct akin_topic *topic = model->topics; topic < model->topics + model->clusters; topic++) {
        akin_buf_sized(out, akin_bytes_of(topic->medoid));
        akin_buf_sized(out, akin_bytes_of(topic->words));
        akin_buf_varint(out, topic->key_count);
        for (uint32_t i = 0; i < topic->key_count; i++)
            akin_buf_u64(out, topic->keys[i]);
    }
}

void akin_model_encode(const struct akin_model *model, struct akin_buf *out) {
    size_t start = out->len;
    akin_buf_add(out, magic, sizeof magic);
    akin_buf_u32(out, FORMAT_VERSION);
    akin_buf_varint(out, model->records);
    encode_keys(&model->terms, out);
    for (uint32_t i = 0; i < model->terms.count; i++)
        akin_buf_varint(out, model->df[i]);
    akin_buf_varint(out, model->clusters);
    if (model->clusters)
        encode_centers(model, out);
    akin_buf_u64(out, akin_hash(out->data + start, out->len - start, 0));
}

/* A number in [least, most]; otherwise the reader fails and the result is `least`. */
static uint64_t read_within(struct akin_reader *reader, uint64_t least, uint64_t most) {
    uint64_t value = akin_read_varint(reader);
    reader->failed |= value < least || value > most;
    return reader->failed ? least : value;
}

/* The length of a list whose items each take a byte or more, so that what is allocated is bounded by the input. */
static uint32_t read_count(struct akin_reader *reader, uint64_t most) {
    return (uint32_t)read_within(reader, 0, AKIN_MIN(reader->rest.len, most));
}

static uint64_t *decode_keys(struct akin_reader *reader, size_t *count) {
    *count = read_count(reader, INT32_MAX);
    uint64_t *keys = akin_alloc(*count, sizeof *keys), key = 0;
    for (size_t i = 0; i < *count; i++)
        keys[i] = key += read_within(reader, i > 0, UINT64_MAX - key);
    if (reader->failed)
        *count = 0;
    return keys;
}

static void decode_center(struct akin_reader *reader, struct akin_model *model, struct akin_point *center) {
    center->count = read_count(reader, model->center_terms.count);
    center->terms = akin_arena_alloc(&model->arena, center->count, sizeof *center->terms);
    center->weights = akin_arena_alloc(&model->arena, center->count, sizeof *center->weights);
    uint32_t term = 0;
    int64_t squares = 0;
    for (uint32_t i = 0; i < center->count; i++) {
        center->terms[i] = term += (uint32_t)read_within(reader, i > 0, model->center_terms.count - 1 - term);
        center->weights[i] = (int16_t)read_within(reader, 1, AKIN_POINT_LENGTH);
        squares += (int64_t)center->weights[i] * center->weights[i];
    }
    /* Rounding never makes a point this long, and dot products with a longer one could overflow. */
    reader->failed |= squares > (int64_t)16 * AKIN_POINT_LENGTH * AKIN_POINT_LENGTH;
}

static const char *decode_text(struct akin_reader *reader, struct akin_arena *arena) {
    struct akin_bytes text = akin_read_sized(reader);
    return akin_arena_copy(arena, text.data, text.len);
}

static void decode_centers(struct akin_reader *reader, struct akin_model *model) {
    size_t term_count;
    uint64_t *keys = decode_keys(reader, &term_count);
    akin_lexicon_init(&model->center_terms, keys, term_count);
    uint32_t count = AKIN_CLUSTERINGS * model->clusters;
    model->centers = AKIN_NEW(&model->arena, struct akin_point, count);
    for (uint32_t c = 0; c < count; c++)
        decode_center(reader, model, &model->centers[c]);
    model->topics = AKIN_NEW(&model->arena, struct akin_topic, model->clusters);
    for (struct akin_topic *topic = model->topics; topic < model->topics + model->clusters; topic++) {
        topic->medoid = decode_text(reader, &model->arena);
        topic->words = decode_text(reader, &model->arena);
        topic->key_count = read_count(reader, AKIN_TOPIC_WORDS);
        for (uint32_t i = 0; i < topic->key_count; i++)
            topic->keys[i] = akin_read_u64(reader);
    }
    if (!reader->failed)
        model->columns = akin_columns_new(model->centers, count, model->center_terms.count);
}

/* If the reader fails, the result is good only for akin_model_unref. */
static struct akin_model *decode_body(struct akin_reader *reader) {
    uint64_t records = akin_read_varint(reader);
    struct akin_df df = {0};
    df.keys = decode_keys(reader, &df.count);
    df.records = akin_alloc(df.count, sizeof *df.records);
    for (size_t i = 0; i < df.count; i++)
        df.records[i] = (uint32_t)read_within(reader, 0, UINT32_MAX);
    struct akin_model *model = akin_model_new(records, &df);
    model->clusters = read_count(reader, AKIN_MAX_CLUSTERS);
    if (model->clusters)
        decode_centers(reader, model);
    return model;
}

enum akin_code akin_model_decode(struct akin_bytes bytes, struct akin_model **out, struct akin_err *err) {
    if (bytes.len < HEADER_BYTES + CHECKSUM_BYTES || memcmp(bytes.data, magic, sizeof magic) != 0)
        return akin_fail(err, AKIN_DATA_LOSS, "the model is damaged: its header is missing");
    /* Every version ends with this checksum, which tells a newer model from one whose version was damaged. */
    size_t covered = bytes.len - CHECKSUM_BYTES;
    struct akin_reader tail = {.rest = {bytes.data + covered, CHECKSUM_BYTES}};
    if (akin_read_u64(&tail) != akin_hash(bytes.data, covered, 0))
        return akin_fail(err, AKIN_DATA_LOSS, "the model is damaged: its checksum does not match");
    struct akin_reader reader = {.rest = {bytes.data + sizeof magic, covered - sizeof magic}};
    uint32_t version = akin_read_u32(&reader);
    if (version > FORMAT_VERSION)
        return akin_fail(err, AKIN_PRECONDITION,
                         "the model has format %" PRIu32 ", and this release of Akin reads up to %d; upgrade it",
                         version, FORMAT_VERSION);
    struct akin_model *model = decode_body(&reader);
    if (reader.failed || reader.rest.len) {
        akin_model_unref(model);
        return akin_fail(err, AKIN_DATA_LOSS, "the model is damaged: its contents are malformed");
    }
    *out = model;
    return AKIN_OK;
}
