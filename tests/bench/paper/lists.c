#include "tests/bench/paper/lists.h"

#include "lib/base/bits.h"
#include "lib/base/mem.h"
#include "lib/index/top.h"

void lists_init(struct lists *lists, struct akin_segment *segment, uint32_t clusters) {
    uint32_t count = akin_segment_count(segment);
    *lists = (struct lists){.segment = segment,
                            .clusters = clusters,
                            .seen = akin_zalloc(akin_bit_words(count), sizeof *lists->seen),
                            .docs = akin_alloc(count, sizeof *lists->docs),
                            .scores = akin_alloc(count, sizeof *lists->scores)};
    for (unsigned clustering = 0; clustering < AKIN_CLUSTERINGS; clustering++) {
        for (uint32_t doc = 0; doc < count; doc++)
            lists->docs[doc] = akin_segment_cluster(segment, doc, clustering);
        lists->members[clustering] = akin_members_group(lists->docs, count, clusters);
    }
}

void lists_free(struct lists *lists) {
    for (unsigned clustering = 0; clustering < AKIN_CLUSTERINGS; clustering++)
        akin_members_free(&lists->members[clustering]);
    akin_scorer_free(&lists->scorer);
    akin_segment_unref(lists->segment);
    free(lists->seen);
    free(lists->docs);
    free(lists->scores);
}

/* Writes the union of the clusters to lists->docs, rising, and returns its size. */
static uint32_t gather(struct lists *lists, const uint32_t *visited, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        const struct akin_members *members = &lists->members[visited[i] / lists->clusters];
        uint32_t cluster = visited[i] % lists->clusters;
        for (uint32_t m = members->starts[cluster]; m < members->starts[cluster + 1]; m++)
            akin_bit_set(lists->seen, members->members[m]);
    }
    uint32_t size = 0, words = (uint32_t)akin_bit_words(akin_segment_count(lists->segment));
    for (uint32_t word = 0; word < words; word++)
        for (; lists->seen[word]; lists->seen[word] &= lists->seen[word] - 1)
            lists->docs[size++] = word * 64 + (uint32_t)__builtin_ctzll(lists->seen[word]);
    return size;
}

void lists_search(struct lists *lists, const uint32_t *visited, uint32_t count, const struct akin_query *query,
                  struct akin_result *result) {
    *result = (struct akin_result){.hits = result->hits};
    uint32_t size = gather(lists, visited, count);
    akin_scorer_bind(&lists->scorer, lists->segment, &query->vector);
    akin_score(&lists->scorer, lists->docs, size, lists->scores);
    struct akin_top top = {query, result};
    akin_top_offer(&top, lists->segment, lists->docs, lists->scores, size);
    akin_top_finish(&top);
}
