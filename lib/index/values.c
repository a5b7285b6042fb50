#include "lib/index/values.h"

#include <assert.h>
#include <string.h>

#include "lib/base/bits.h"
#include "lib/base/mem.h"
#include "lib/index/sort.h"

enum {
    PREFIX_BYTES = 7,
    DEEPEST_PREFIX = 10 * PREFIX_BYTES,
    SMALLEST_BIN = 64,
    /* As one doc in so many: a common value; and a full bin, when sets are cumulative and when each must be read. */
    COMMON_VALUE = 128,
    CUMULATIVE_BIN = 64,
    SEPARATE_BIN = 16,
};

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
    assert(values->count < UINT32_MAX);
    struct akin_keyed *items = akin_alloc(values->count, sizeof *items);
    for (size_t i = 0; i < values->count; i++)
        items[i].value = i;
    sort_from(values->entries, items, values->count, 0);
    struct akin_value *distinct = akin_alloc(values->count + 1, sizeof *distinct);
    size_t count = 0;
    values->docs = akin_alloc(values->count, sizeof *values->docs);
    for (uint32_t i = 0; i < values->count; i++) {
        const struct akin_value *entry = &values->entries[items[i].value];
        if (!count || akin_bytes_compare(bytes_of(entry), bytes_of(&distinct[count - 1])) != 0)
            distinct[count++] = (struct akin_value){entry->data, entry->len, .start = i};
        values->docs[i] = entry->doc;
    }
    distinct[count] = (struct akin_value){.start = (uint32_t)values->count};
    free(items);
    free(values->entries);
    values->entries = akin_realloc(distinct, count + 1, sizeof *distinct);
    values->count = count;
}

static size_t docs_of(const struct akin_values *values, size_t begin, size_t end) {
    return values->entries[end].start - values->entries[begin].start;
}

static void add_entries(const struct akin_values *values, size_t begin, size_t end, uint64_t *set) {
    const uint32_t *docs = values->docs + values->entries[begin].start;
    for (size_t i = 0, count = docs_of(values, begin, end); i < count; i++)
        akin_bit_set(set, docs[i]);
}

static uint64_t *bin_set(const struct akin_values *values, size_t bin) {
    return values->bins + bin * values->words;
}

static void cut_bins(struct akin_values *values, uint32_t docs) {
    size_t common = AKIN_MAX(docs / COMMON_VALUE, SMALLEST_BIN), capacity = 0;
    size_t full = AKIN_MAX(docs / (values->cumulative ? CUMULATIVE_BIN : SEPARATE_BIN), SMALLEST_BIN);
    values->bin_starts = akin_grow(NULL, &capacity, 1, sizeof *values->bin_starts);
    values->bin_starts[0] = 0;
    for (size_t end = 1; end <= values->count; end++) {
        if (end == values->count || docs_of(values, values->bin_starts[values->bin_count], end) >= full ||
            docs_of(values, end - 1, end) >= common || docs_of(values, end, end + 1) >= common) {
            values->bin_starts = akin_grow(values->bin_starts, &capacity, values->bin_count + 2, sizeof(size_t));
            values->bin_starts[++values->bin_count] = end;
        }
    }
}

void akin_values_index(struct akin_values *values, uint32_t docs) {
    values->cumulative = true;
    for (size_t i = 1; i < values->count; i++)
        values->cumulative &= values->entries[i].doc != values->entries[i - 1].doc;
    sort_entries(values);
    cut_bins(values, docs);
    values->words = akin_bit_words(docs);
    values->bins = akin_zalloc(values->bin_count * values->words, sizeof(uint64_t));
    for (size_t bin = 0; bin < values->bin_count; bin++) {
        if (values->cumulative && bin)
            memcpy(bin_set(values, bin), bin_set(values, bin - 1), values->words * sizeof(uint64_t));
        add_entries(values, values->bin_starts[bin], values->bin_starts[bin + 1], bin_set(values, bin));
    }
}

void akin_values_free(struct akin_values *values) {
    free(values->entries);
    free(values->docs);
    free(values->bin_starts);
    free(values->bins);
}

size_t akin_values_bytes(const struct akin_values *values) {
    size_t docs = values->count ? docs_of(values, 0, values->count) : 0;
    return values->count * sizeof *values->entries + docs * sizeof *values->docs +
           values->bin_count * values->words * sizeof(uint64_t);
}

/* The number of values below this one, or at most equal to it. */
static size_t rank_of(const struct akin_values *values, struct akin_bytes value, bool with_equal) {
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

int64_t akin_values_find(const struct akin_values *values, struct akin_bytes value) {
    size_t rank = rank_of(values, value, false);
    if (rank == values->count || akin_bytes_compare(bytes_of(&values->entries[rank]), value) != 0)
        return AKIN_NO_DOC;
    return values->docs[values->entries[rank].start];
}

/* The first bin that starts at or after an entry. */
static size_t bin_from(const struct akin_values *values, size_t entry) {
    size_t low = 0, high = values->bin_count + 1;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (values->bin_starts[middle] < entry)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void add_bins(const struct akin_values *values, size_t first, size_t end, uint64_t *restrict set) {
    size_t words = values->words;
    if (values->cumulative && first) {
        const uint64_t *upto = bin_set(values, end - 1), *before = bin_set(values, first - 1);
        for (size_t i = 0; i < words; i++)
            set[i] |= upto[i] & ~before[i];
        return;
    }
    for (size_t bin = values->cumulative ? end - 1 : first; bin < end; bin++) {
        const uint64_t *docs = bin_set(values, bin);
        for (size_t i = 0; i < words; i++)
            set[i] |= docs[i];
    }
}

void akin_values_select(const struct akin_values *values, const struct akin_filter_step *step, uint64_t *set) {
    size_t begin = step->low.data ? rank_of(values, step->low, step->low_open) : 0;
    size_t end = step->high.data ? rank_of(values, step->high, !step->high_open) : values->count;
    if (begin >= end)
        return;
    size_t first_bin = bin_from(values, begin), end_bin = bin_from(values, end + 1) - 1;
    if (first_bin >= end_bin || docs_of(values, begin, end) < values->words / 2) {
        add_entries(values, begin, end, set);
        return;
    }
    add_entries(values, begin, values->bin_starts[first_bin], set);
    add_bins(values, first_bin, end_bin, set);
    add_entries(values, values->bin_starts[end_bin], end, set);
}
