/* Memory for the arrays that searches read at random. */
#pragma once

#include <stddef.h>

/* Uninitialized, aligned to a cache line and, if large, on huge pages where the system has them: a search touches
 * a few hundred scattered places, and would otherwise miss the TLB at each. Release with free(). */
void *akin_pages(size_t count, size_t size) __attribute__((returns_nonnull));
