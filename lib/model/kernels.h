/* The inner loops of columns.c, for each level of vector instructions. All levels give the same results. */
#pragma once

#include "lib/vector/cpu.h"

#include <stddef.h>
#include <stdint.h>

/* A dense column is a byte for each point, in blocks of 64. */
enum { AKIN_COLUMN_BLOCK = 64 };

/* Where a point's byte lies. Widening bytes to 32 bits in vector registers transposes a block's 4 x 4 groups of
 * four, so they are stored transposed and the scores come out in order. */
static inline size_t akin_column_offset(size_t point) {
    return (point & ~(size_t)0x3c) | (point & 0x30) >> 2 | (point & 0x0c) << 2;
}

struct akin_column_kernels {
    /* Adds an even number of dense columns, each times its factor, to the scores of `width` points: whole blocks. */
    void (*add)(const uint8_t *const *columns, const int16_t *factors, size_t count, size_t width, int32_t *scores);
    /* The highest of the scores; INT32_MIN if there are none. */
    int32_t (*highest)(const int32_t *scores, size_t count);
    /* The position of the first score above the floor; `count` if there is none. */
    size_t (*first_above)(const int32_t *scores, size_t count, int32_t floor);
};

const struct akin_column_kernels *akin_column_kernels(enum akin_simd level);
