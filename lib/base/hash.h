/* Hashing and seeded random numbers. Stored data depends on these results, so they never change. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* XXH3, 64 bits. */
uint64_t akin_hash(const void *bytes, size_t len, uint64_t seed);

/* SplitMix64: advances *state and returns the next number. */
static inline uint64_t akin_random(uint64_t *state) {
    uint64_t z = *state += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

/* A number from the kernel's generator, never 0: for identities. */
uint64_t akin_unique_id(void);
