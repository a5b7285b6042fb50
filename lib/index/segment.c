#include "lib/index/segment.h"

#include "lib/base/mem.h"
#include "lib/index/layout.h"

struct akin_segment *akin_segment_ref(struct akin_segment *segment) {
    atomic_fetch_add(&segment->references, 1);
    return segment;
}

void akin_segment_unref(struct akin_segment *segment) {
    if (!segment || atomic_fetch_sub(&segment->references, 1) > 1)
        return;
    akin_model_unref(segment->model);
    akin_rows_free(segment->rows);
    free(segment->terms);
    free(segment->postings);
    free(segment->summaries);
    free(segment->columns);
    free(segment->codes);
    free(segment->member_starts);
    free(segment->members);
    akin_values_free(&segment->ids);
    for (unsigned field = 0; field < AKIN_MAX_FIELDS; field++)
        akin_values_free(&segment->fields[field]);
    free(segment);
}

uint32_t akin_segment_count(const struct akin_segment *segment) {
    return segment->count;
}

size_t akin_segment_bytes(const struct akin_segment *segment) {
    const struct akin_rows *rows = segment->rows;
    size_t lists = (size_t)segment->term_count + segment->summary_count;
    size_t per_doc = 2 * sizeof(uint64_t) + sizeof *rows->clusters + AKIN_CLUSTERINGS * sizeof *segment->members;
    size_t bytes = sizeof *segment + segment->count * per_doc + akin_dictionary_bytes(&rows->dictionary);
    bytes += rows->word_capacity * sizeof *rows->words + rows->labels.capacity;
    bytes += lists * sizeof *segment->terms + segment->terms[lists].start * sizeof *segment->postings;
    bytes += (segment->column_terms + segment->summary_count) * akin_tiles(segment->count) * (AKIN_TILE / 4);
    bytes += (size_t)AKIN_CLUSTERINGS * segment->cluster_count * sizeof *segment->member_starts;
    for (unsigned field = 0; field < AKIN_MAX_FIELDS; field++)
        bytes += akin_values_bytes(&segment->fields[field]);
    return bytes + akin_values_bytes(&segment->ids);
}

int64_t akin_segment_find(const struct akin_segment *segment, struct akin_bytes id) {
    return akin_values_find(&segment->ids, id);
}

struct akin_bytes akin_segment_id(const struct akin_segment *segment, uint32_t doc) {
    return akin_rows_id(segment->rows, doc);
}

uint16_t akin_segment_cluster(const struct akin_segment *segment, uint32_t doc, unsigned clustering) {
    return segment->rows->clusters[doc][clustering];
}

void akin_segment_doc(const struct akin_segment *segment, uint32_t doc, struct akin_arena *arena,
                      struct akin_doc *out) {
    akin_rows_doc(segment->rows, doc, arena, out);
}
