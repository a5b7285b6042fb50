/* Counts the ids that come more than once in a load, in a fixed amount of memory. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Start zeroed. */
struct akin_repeats {
    uint64_t *hashes;
    size_t held;
    size_t count;
    bool saturated; /* later ids were checked, but not remembered: `count` is a lower bound */
};

/* Returns whether the id came before. */
bool akin_repeats_add(struct akin_repeats *repeats, const char *id);

void akin_repeats_free(struct akin_repeats *repeats);
