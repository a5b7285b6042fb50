#include "lib/index/values.h"

#include <string.h>

#include "lib/base/bits.h"
#include "lib/base/mem.h"
#include "lib/index/sort.h"

enum { BINS_PER_SEGMENT = 64, SMALLEST_BIN = 64, PREFIX_BYTES = 7, DEEPEST_PREFIX = 10 * PREFIX_BYTES };

static struct akin_bytes bytes_of(const struct akin_value *value) {
    return (struct akin_bytes){value->data, value->len};
}

/* Seven bytes of a value, then how many of them it has (8 for more): a number that sorts as the bytes do. */
static uint64_t prefix_key(const struct akin_value *value, size_t offset) {
    size_t left = value->len - offset;
    uint64_t key = 0;
    for (size_t i = 0; i < PREFIX_BYTES; i++)
        key = key << 8 | (i < left ? (uint8_t)value->data[offset + i] : 0);
    return key << 8 | AKIN_MIN(left, PREFIX_BYTES + 1);
}

static int compare_items(const void *left, const void *right, void *context) {
    const struct akin_value *entries = context;
    const struct akin_keyed *a = left, *b = right;
    return akin_bytes_compare(bytes_of(&entries[a->value]), bytes_of(&entries[b->value]));
}

/* Sorts items that name entries whose first `offset` bytes are equal. */
static void sort_from(struct akin_value *entries, struct akin_keyed *items, size_t count, size_t offset) {
    if (offset > DEEPEST_PREFIX) {
        qsort_r(items, count, sizeof *items, compare_items, entries);
        return;
    }
    for (size_t i = 0; i < count; i++)
        items[i].key = prefix_key(&entries[items[i].value], offset);
    akin_sort_keyed(items, count);
    for (size_t begin = 0, end = 0; begin < count; begin = end) {
        while (end < count && items[end].key == items[begin].key)
            end++;
        if (end - begin > 1 && (items[begin].key & 0xff) > PREFIX_BYTES)
            sort_from(entries, items + begin, end - begin, offset + PREFIX_BYTES);
    }
}

static void sort_entries(struct akin_values *values) {
    struct akin_keyed *items = akin_alloc(values->count, sizeof *items);
    for (size_t i = 0; i < values->count; i++)
        items[i].value = i;
    sort_from(values->entries, items, values->count, 0);
    struct akin_value *sorted = akin_alloc(values->count, sizeof *sorted);
    values->docs = akin_alloc(values->count, sizeof *values->docs);
    for (size_t i = 0; i < values->count; i++) {
        sorted[i] = values->entries[items[i].value];
        values->docs[i] = sorted[i].doc;
    }
    free(items);
    free(values->entries);
    values->entries = sorted;
}

static void add_entries(const struct akin_values *values, size_t begin, size_t end, uint64_t *set) {
    for (size_t i = begin; i < end; i++)
        akin_bit_set(set, values->docs[i]);
}

static uint64_t *bin_set(const struct akin_values *values, size_t bin) {
    return values->bins + bin * values->words;
}

void akin_values_index(struct akin_values *values, uint32_t docs) {
    values->cumulative = true;
    for (size_t i = 1; i < values->count; i++)
        values->cumulative &= values->entries[i].doc != values->entries[i - 1].doc;
    sort_entries(values);
    values->words = akin_bit_words(docs);
    values->bin_size = AKIN_MAX(docs / BINS_PER_SEGMENT * (values->cumulative ? 1 : 4), SMALLEST_BIN);
    values->bin_count = values->count / values->bin_size;
    values->bins = akin_zalloc(values->bin_count * values->words, sizeof(uint64_t));
    for (size_t bin = 0; bin < values->bin_count; bin++) {
        if (values->cumulative && bin)
            memcpy(bin_set(values, bin), bin_set(values, bin - 1), values->words * sizeof(uint64_t));
        add_entries(values, bin * values->bin_size, (bin + 1) * values->bin_size, bin_set(values, bin));
    }
}

void akin_values_free(struct akin_values *values) {
    free(values->entries);
    free(values->docs);
    free(values->bins);
}

size_t akin_values_bytes(const struct akin_values *values) {
    return values->count * (sizeof *values->entries + sizeof *values->docs) +
           values->bin_count * values->words * sizeof(uint64_t);
}

size_t akin_values_rank(const struct akin_values *values, struct akin_bytes value, bool with_equal) {
    size_t low = 0, high = values->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (akin_bytes_compare(bytes_of(&values->entries[middle]), value) < (int)with_equal)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void add_set(const uint64_t *restrict from, size_t words, uint64_t *restrict set) {
    for (size_t i = 0; i < words; i++)
        set[i] |= from[i];
}

static void add_bins(const struct akin_values *values, size_t first, size_t end, uint64_t *set) {
    size_t words = values->words;
    if (values->cumulative && first) {
        const uint64_t *upto = bin_set(values, end - 1), *before = bin_set(values, first - 1);
        for (size_t i = 0; i < words; i++)
            set[i] |= upto[i] & ~before[i];
        return;
    }
    for (size_t bin = values->cumulative ? end - 1 : first; bin < end; bin++)
        add_set(bin_set(values, bin), words, set);
}

void akin_values_select(const struct akin_values *values, const struct akin_filter_step *step, uint64_t *set) {
    if (!values->count)
        return;
    size_t begin = step->low.data ? akin_values_rank(values, step->low, step->low_open) : 0;
    size_t end = step->high.data ? akin_values_rank(values, step->high, !step->high_open) : values->count;
    size_t first_bin = (begin + values->bin_size - 1) / values->bin_size, end_bin = end / values->bin_size;
    if (first_bin >= end_bin) {
        add_entries(values, begin, end, set);
        return;
    }
    add_entries(values, begin, first_bin * values->bin_size, set);
    add_bins(values, first_bin, end_bin, set);
    add_entries(values, end_bin * values->bin_size, end, set);
}
