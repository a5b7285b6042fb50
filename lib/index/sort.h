/* A radix sort, several times faster than qsort on the index's large arrays. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct akin_keyed {
    uint64_t key, value;
};

/* By rising key; items with equal keys keep their order. */
void akin_sort_keyed(struct akin_keyed *items, size_t count);
