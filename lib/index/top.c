#include "lib/index/top.h"

#include "lib/index/layout.h"

static void sink(struct akin_hit *heap, size_t count, struct akin_hit hit) {
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && akin_hit_compare(&heap[child + 1], &heap[child]) > 0;
        if (akin_hit_compare(&heap[child], &hit) <= 0)
            break;
        heap[at] = heap[child];
    }
    heap[at] = hit;
}

static void push(struct akin_hit *heap, size_t at, struct akin_hit hit) {
    for (; at && akin_hit_compare(&heap[(at - 1) / 2], &hit) < 0; at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = hit;
}

static bool admits(const struct akin_query *query, const struct akin_hit *hit) {
    if (query->after && akin_hit_compare(hit, query->after) <= 0)
        return false;
    for (uint32_t i = 0; i < query->exclude_count; i++)
        if (query->exclude[i].len == hit->id.len && akin_bytes_compare(query->exclude[i], hit->id) == 0)
            return false;
    return true;
}

static void offer(struct akin_top *top, struct akin_hit hit) {
    struct akin_result *result = top->result;
    if (!akin_top_full(top)) {
        if (admits(top->query, &hit))
            push(result->hits, result->count++, hit);
    } else if (akin_hit_compare(&hit, &result->hits[0]) < 0 && admits(top->query, &hit)) {
        sink(result->hits, result->count, hit);
    }
}

/* A hit's cluster and id are three cache misses away; this way those of all docs overlap. Unless it is inlined,
 * gcc may drop a function that only prefetches. */
static inline __attribute__((always_inline)) void prefetch_labels(const struct akin_rows *rows, const uint32_t *docs,
                                                                  const float *scores, size_t count, float threshold) {
    for (size_t i = 0; i < count; i++) {
        if (scores[i] > 0 && scores[i] >= threshold) {
            __builtin_prefetch(rows->clusters[docs[i]]);
            __builtin_prefetch(rows->labels.data + rows->label_starts[docs[i]]);
        }
    }
}

void akin_top_offer(struct akin_top *top, const struct akin_segment *segment, const uint32_t *docs, const float *scores,
                    size_t count) {
    top->result->scored += count;
    prefetch_labels(segment->rows, docs, scores, count, akin_top_threshold(top));
    for (size_t i = 0; i < count; i++)
        if (scores[i] > 0 && scores[i] >= akin_top_threshold(top))
            offer(top, (struct akin_hit){scores[i], akin_segment_cluster(segment, docs[i], 0),
                                         akin_segment_id(segment, docs[i])});
}

void akin_top_finish(struct akin_top *top) {
    struct akin_hit *hits = top->result->hits;
    for (size_t count = top->result->count; count > 1; count--) {
        struct akin_hit worst = hits[0];
        sink(hits, count - 1, hits[count - 1]);
        hits[count - 1] = worst;
    }
}
