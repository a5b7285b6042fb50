#include "lib/base/hash.h"

#include <stdlib.h>
#include <unistd.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

uint64_t akin_hash(const void *bytes, size_t len, uint64_t seed) {
    return XXH3_64bits_withSeed(bytes, len, seed);
}

uint64_t akin_unique_id(void) {
    uint64_t id = 0;
    while (id == 0)
        if (getentropy(&id, sizeof id) != 0)
            abort();
    return id;
}
