/* Heap allocation that cannot fail.
 *
 * Input sizes are checked before anything is allocated, and every acknowledged write is on disk, so a process
 * that still runs out of memory says so and aborts. Release with free(). */
#pragma once

#include <stddef.h>
#include <stdlib.h>

#define AKIN_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define AKIN_MIN(a, b) ((a) < (b) ? (a) : (b))
#define AKIN_MAX(a, b) ((a) > (b) ? (a) : (b))
/* -1, 0 or 1, for qsort. */
#define AKIN_ORDER(a, b) (((a) > (b)) - ((a) < (b)))

void *akin_alloc(size_t count, size_t size) __attribute__((returns_nonnull));
void *akin_zalloc(size_t count, size_t size) __attribute__((returns_nonnull));
void *akin_realloc(void *old, size_t count, size_t size) __attribute__((returns_nonnull));
char *akin_strdup(const char *text) __attribute__((returns_nonnull));

/* Returns array, moved if need be, with room for at least `needed` items; *capacity doubles as it grows. */
void *akin_grow(void *array, size_t *capacity, size_t needed, size_t size) __attribute__((returns_nonnull));

/* Hands freed heap back to the system, after work that needed much more than serving does. */
void akin_trim_heap(void);
