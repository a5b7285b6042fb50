#include "lib/base/mem.h"

#include <malloc.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

static void *checked(void *memory, size_t count, size_t size) {
    if (!memory) {
        fprintf(stderr, "akin: out of memory for %zu items of %zu bytes\n", count, size);
        abort();
    }
    return memory;
}

void *akin_alloc(size_t count, size_t size) {
    return akin_realloc(NULL, count, size);
}

void *akin_zalloc(size_t count, size_t size) {
    return checked(calloc(AKIN_MAX(count, 1), AKIN_MAX(size, 1)), count, size);
}

void *akin_realloc(void *old, size_t count, size_t size) {
    return checked(reallocarray(old, AKIN_MAX(count, 1), AKIN_MAX(size, 1)), count, size);
}

char *akin_strdup(const char *text) {
    return checked(strdup(text), strlen(text), 1);
}

void *akin_grow(void *array, size_t *capacity, size_t needed, size_t size) {
    if (array && needed <= *capacity)
        return array;
    *capacity = AKIN_MAX(needed, AKIN_MAX(*capacity * 2, 8));
    return akin_realloc(array, *capacity, size);
}

/* Where a sanitizer or a preloaded allocator replaces malloc, this is the first use of glibc's heap, whose set-up
 * crashes if two threads enter it at once. */
void akin_trim_heap(void) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    malloc_trim(0);
    pthread_mutex_unlock(&lock);
}
