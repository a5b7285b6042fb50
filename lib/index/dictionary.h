/* Numbers term keys from 0, in the order in which they were added. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define AKIN_NO_TERM UINT32_MAX

/* Start zeroed. */
struct akin_dictionary {
    uint32_t count;
    uint64_t *keys;  /* by number */
    size_t capacity; /* of keys */
    uint32_t *slots; /* open addressing: a number, or AKIN_NO_TERM */
    unsigned bits;   /* of a slot's index */
};

/* Both take many keys at once, so that their cache misses overlap. A key that is absent is added by the first,
 * and is AKIN_NO_TERM for the second. */
void akin_dictionary_add(struct akin_dictionary *dictionary, const uint64_t *keys, size_t count, uint32_t *terms);
void akin_dictionary_find(const struct akin_dictionary *dictionary, const uint64_t *keys, size_t count,
                          uint32_t *terms);

/* Gives each term t the number numbers[t], and gives up spare room. */
void akin_dictionary_renumber(struct akin_dictionary *dictionary, const uint32_t *numbers);

size_t akin_dictionary_bytes(const struct akin_dictionary *dictionary);
void akin_dictionary_free(struct akin_dictionary *dictionary);
