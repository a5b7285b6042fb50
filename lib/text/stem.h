/* Stop words and Snowball stems, behind a cache of recent words. */
#pragma once

#include "lib/text/words.h"

/* The calling thread's stemmers and cache: at most about 2 MiB, freed when the thread exits. */
struct akin_stemmer *akin_stemmer_get(void);

/* Starts loading what akin_stem will need for these words. */
void akin_stem_prefetch(const struct akin_stemmer *stemmer, unsigned language, const struct akin_word *words,
                        size_t count);

/* False for a stop word. Otherwise replaces the word by its stem, and gives the stem's hash. `language` is a position
 * in akin_languages. */
bool akin_stem(struct akin_stemmer *stemmer, unsigned language, struct akin_word *word, uint64_t *hash);
