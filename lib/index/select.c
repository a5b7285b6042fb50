#include "lib/index/select.h"

#include <string.h>

#include "lib/base/bits.h"
#include "lib/index/kernels.h"
#include "lib/index/layout.h"

/* Adds the members of one clustering's clusters from `first` up to `end`. */
static void add_members(const struct akin_segment *segment, unsigned clustering, uint32_t first, uint32_t end,
                        uint64_t *set) {
    const uint32_t *starts = segment->member_starts + (size_t)clustering * (segment->cluster_count + 1);
    for (uint32_t i = starts[first]; i < starts[end]; i++)
        akin_bit_set(set, segment->members[i]);
}

/* How many of the topic numbers 0 to K are below a bound, or at most equal to it. */
static uint32_t topic_rank(const struct akin_segment *segment, struct akin_bytes bound, bool with_equal) {
    uint32_t low = 0, high = segment->cluster_count + 1;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        char key[8];
        akin_number_key(middle, key);
        if (akin_bytes_compare((struct akin_bytes){key, sizeof key}, bound) < (int)with_equal)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void add_topics(const struct akin_segment *segment, const struct akin_filter_step *step, uint64_t *set) {
    uint32_t none = segment->cluster_count;
    uint32_t begin = step->low.data ? topic_rank(segment, step->low, step->low_open) : 0;
    uint32_t end = step->high.data ? topic_rank(segment, step->high, !step->high_open) : none + 1;
    if (begin >= end)
        return;
    if (begin == 0)
        add_members(segment, 0, none, none + 1, set);
    add_members(segment, 0, begin ? begin - 1 : 0, end - 1, set);
}

static void add_range(const struct akin_segment *segment, const struct akin_filter_step *step, uint64_t *set) {
    if (step->subject == AKIN_FILTER_TOPIC)
        add_topics(segment, step, set);
    else
        akin_values_select(step->subject == AKIN_FILTER_ID ? &segment->ids : &segment->fields[step->subject], step,
                           set);
}

static void combine(enum akin_filter_op op, uint64_t *restrict into, const uint64_t *restrict other, size_t words) {
    for (size_t i = 0; i < words; i++)
        into[i] = op == AKIN_FILTER_AND ? into[i] & other[i] : into[i] | other[i];
}

/* Leaves the result in the first set of the stack. Bits past the last doc may be set. */
static void run_filter(const struct akin_segment *segment, const struct akin_filter *filter, uint64_t *stack) {
    size_t words = akin_set_words(segment);
    uint64_t *next = stack;
    for (size_t i = 0; i < filter->count; i++) {
        const struct akin_filter_step *step = &filter->steps[i];
        if (step->op == AKIN_FILTER_NOT) {
            for (uint64_t *word = next - words; word < next; word++)
                *word = ~*word;
        } else if (step->op != AKIN_FILTER_RANGE) {
            next -= words;
            combine(step->op, next - words, next, words);
        } else if (i + 1 < filter->count && step[1].op == AKIN_FILTER_OR) {
            add_range(segment, step, next - words); /* a long IN list costs its matches, not a set for each value */
            i++;
        } else {
            add_range(segment, step, memset(next, 0, words * sizeof *next));
            next += words;
        }
    }
}

static void keep_visited(const struct akin_segment *segment, const struct akin_query *query, uint64_t *set) {
    size_t words = akin_set_words(segment);
    uint64_t *visited = memset(set + words, 0, words * sizeof *set);
    uint32_t k = segment->cluster_count;
    for (uint32_t i = 0; i < query->cluster_count; i++) {
        uint32_t list = query->clusters[i];
        if (list < AKIN_CLUSTERINGS * k)
            add_members(segment, list / k, list % k, list % k + 1, visited);
    }
    combine(AKIN_FILTER_AND, set, visited, words);
}

static void drop_full_topics(const struct akin_segment *segment, const uint64_t *full, uint64_t *set) {
    size_t words = akin_set_words(segment);
    uint64_t *members = memset(set + words, 0, words * sizeof *set);
    for (uint32_t topic = 0; topic < segment->cluster_count; topic++)
        if (akin_bit_test(full, topic))
            add_members(segment, 0, topic, topic + 1, members);
    for (size_t i = 0; i < words; i++)
        set[i] &= ~members[i];
}

size_t akin_select_sets(const struct akin_query *query) {
    return 2 + (query->filter ? query->filter->depth : 0);
}

uint32_t akin_select(const struct akin_part *part, const struct akin_query *query, uint64_t *sets) {
    const struct akin_segment *segment = part->segment;
    size_t words = akin_set_words(segment), used = akin_bit_words(segment->count);
    if (query->filter && query->filter->count)
        run_filter(segment, query->filter, sets);
    else
        memset(sets, 0xff, words * sizeof *sets);
    memset(sets + used, 0, (words - used) * sizeof *sets);
    if (segment->count % 64)
        sets[used - 1] &= (UINT64_C(1) << segment->count % 64) - 1;
    if (query->plan == AKIN_PLAN_CLUSTERS)
        keep_visited(segment, query, sets);
    if (query->full_topics)
        drop_full_topics(segment, query->full_topics, sets);
    if (!query->filter && !part->dead && query->plan != AKIN_PLAN_CLUSTERS && !query->full_topics)
        return segment->count;
    return akin_kernels()->remove_and_count(sets, part->dead, used);
}
