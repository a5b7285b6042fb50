#include "cli/load/repeats.h"

#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"

/* 16 MiB, of which a small load touches few pages. */
enum { SLOTS = 1 << 21, MAX_HELD = SLOTS / 4 * 3 };

bool akin_repeats_add(struct akin_repeats *repeats, const char *id) {
    if (!repeats->hashes)
        repeats->hashes = akin_zalloc(SLOTS, sizeof *repeats->hashes);
    uint64_t hash = akin_hash(id, strlen(id), 0) | UINT64_C(1) << 63;
    size_t slot = hash % SLOTS;
    for (; repeats->hashes[slot]; slot = (slot + 1) % SLOTS) {
        if (repeats->hashes[slot] == hash) {
            repeats->count++;
            return true;
        }
    }
    repeats->saturated = repeats->held == MAX_HELD;
    if (!repeats->saturated) {
        repeats->hashes[slot] = hash;
        repeats->held++;
    }
    return false;
}

void akin_repeats_free(struct akin_repeats *repeats) {
    free(repeats->hashes);
}
