#include "lib/index/dictionary.h"

#include <string.h>

#include "lib/base/mem.h"
#include "lib/index/pages.h"

enum { BATCH = 128, SMALL_BITS = 16 };

/* One word has the same low bits in every field, so the key is mixed once more. */
static size_t home(const struct akin_dictionary *dictionary, uint64_t key) {
    return key * 0x9e3779b97f4a7c15 >> (64 - dictionary->bits);
}

/* The slot that holds the key, or the free one where it belongs. */
static uint32_t *slot_of(const struct akin_dictionary *dictionary, uint64_t key) {
    size_t mask = ((size_t)1 << dictionary->bits) - 1, at = home(dictionary, key);
    while (dictionary->slots[at] != AKIN_NO_TERM && dictionary->keys[dictionary->slots[at]] != key)
        at = (at + 1) & mask;
    return &dictionary->slots[at];
}

/* Sets each term to what its key's first slot holds, and starts to fetch that term's key. */
static void guess(const struct akin_dictionary *dictionary, const uint64_t *keys, size_t count, uint32_t *terms) {
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(&dictionary->slots[home(dictionary, keys[i])]);
    for (size_t i = 0; i < count; i++) {
        terms[i] = dictionary->slots[home(dictionary, keys[i])];
        __builtin_prefetch(&dictionary->keys[AKIN_MIN(terms[i], dictionary->count - 1)]);
    }
}

/* Keeps a large table at most five eighths full. A small one is kept emptier: most keys that are looked up there
 * are absent, and the first slot should say so. */
static void reserve(struct akin_dictionary *dictionary, size_t count) {
    dictionary->keys = akin_grow(dictionary->keys, &dictionary->capacity, count, sizeof(uint64_t));
    unsigned bits = AKIN_MAX(dictionary->bits, 3);
    while (count * 8 > (size_t)(bits < SMALL_BITS ? 1 : 5) << bits)
        bits++;
    if (bits == dictionary->bits)
        return;
    size_t size = (size_t)1 << bits;
    free(dictionary->slots);
    dictionary->bits = bits;
    dictionary->slots = memset(akin_pages(size, sizeof(uint32_t)), 0xff, size * sizeof(uint32_t));
    for (uint32_t term = 0; term < dictionary->count; term++) {
        size_t at = home(dictionary, dictionary->keys[term]);
        while (dictionary->slots[at] != AKIN_NO_TERM)
            at = (at + 1) & (size - 1);
        dictionary->slots[at] = term;
    }
}

void akin_dictionary_find(const struct akin_dictionary *dictionary, const uint64_t *keys, size_t count,
                          uint32_t *terms) {
    for (size_t i = 0; !dictionary->count && i < count; i++)
        terms[i] = AKIN_NO_TERM;
    for (size_t begin = 0; dictionary->count && begin < count; begin += BATCH) {
        size_t end = AKIN_MIN(begin + BATCH, count), wrong_count = 0;
        uint8_t wrong[BATCH] = {0}; /* offsets from begin */
        guess(dictionary, keys + begin, end - begin, terms + begin);
        for (size_t i = begin; i < end; i++) {
            wrong[wrong_count] = (uint8_t)(i - begin);
            wrong_count +=
                (terms[i] != AKIN_NO_TERM) & (dictionary->keys[AKIN_MIN(terms[i], dictionary->count - 1)] != keys[i]);
        }
        for (size_t i = 0; i < wrong_count; i++)
            terms[begin + wrong[i]] = *slot_of(dictionary, keys[begin + wrong[i]]);
    }
}

void akin_dictionary_add(struct akin_dictionary *dictionary, const uint64_t *keys, size_t count, uint32_t *terms) {
    reserve(dictionary, dictionary->count + count);
    akin_dictionary_find(dictionary, keys, count, terms);
    for (size_t i = 0; i < count; i++) {
        if (terms[i] != AKIN_NO_TERM)
            continue;
        uint32_t *slot = slot_of(dictionary, keys[i]);
        if (*slot == AKIN_NO_TERM) {
            *slot = dictionary->count++;
            dictionary->keys[*slot] = keys[i];
        }
        terms[i] = *slot;
    }
}

void akin_dictionary_renumber(struct akin_dictionary *dictionary, const uint32_t *numbers) {
    uint64_t *keys = akin_pages(dictionary->count, sizeof *keys);
    for (uint32_t term = 0; term < dictionary->count; term++)
        keys[numbers[term]] = dictionary->keys[term];
    free(dictionary->keys);
    dictionary->keys = keys;
    dictionary->capacity = dictionary->count;
    for (size_t at = 0; dictionary->slots && at < (size_t)1 << dictionary->bits; at++)
        if (dictionary->slots[at] != AKIN_NO_TERM)
            dictionary->slots[at] = numbers[dictionary->slots[at]];
}

size_t akin_dictionary_bytes(const struct akin_dictionary *dictionary) {
    return dictionary->capacity * sizeof(uint64_t) + (sizeof(uint32_t) << dictionary->bits);
}

void akin_dictionary_free(struct akin_dictionary *dictionary) {
    free(dictionary->keys);
    free(dictionary->slots);
    *dictionary = (struct akin_dictionary){0};
}
