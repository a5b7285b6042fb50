#include "lib/base/arena.h"

#include <assert.h>
#include <stdalign.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/mem.h"

enum { SMALLEST_BLOCK = 8 << 10, LARGEST_BLOCK = 1 << 20, ALIGNMENT = alignof(max_align_t) };

struct akin_arena_block {
    struct akin_arena_block *next;
    size_t size, used;
    alignas(max_align_t) char bytes[];
};

static struct akin_arena_block *add_block(struct akin_arena *arena, size_t needed) {
    size_t usual = AKIN_MIN(AKIN_MAX(arena->used, SMALLEST_BLOCK), LARGEST_BLOCK);
    size_t size = AKIN_MAX(needed, usual);
    struct akin_arena_block *block = akin_alloc(1, sizeof *block + size);
    /* An oversized request goes behind the current block, whose free space is still good. */
    struct akin_arena_block **link = arena->blocks && needed >= usual ? &arena->blocks->next : &arena->blocks;
    *block = (struct akin_arena_block){.next = *link, .size = size};
    *link = block;
    return block;
}

void *akin_arena_alloc(struct akin_arena *arena, size_t count, size_t size) {
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2)
        abort();
    bytes = (bytes + ALIGNMENT - 1) & ~(size_t)(ALIGNMENT - 1);
    struct akin_arena_block *block = arena->blocks;
    if (!block || block->size - block->used < bytes)
        block = add_block(arena, bytes);
    void *memory = block->bytes + block->used;
    block->used += bytes;
    arena->used += bytes;
    return memory;
}

void *akin_arena_zalloc(struct akin_arena *arena, size_t count, size_t size) {
    return memset(akin_arena_alloc(arena, count, size), 0, count * size);
}

void *akin_arena_copy(struct akin_arena *arena, const void *bytes, size_t len) {
    char *copy = akin_arena_alloc(arena, len + 1, 1);
    if (len)
        memcpy(copy, bytes, len);
    copy[len] = '\0';
    return copy;
}

char *akin_arena_strdup(struct akin_arena *arena, const char *text) {
    return akin_arena_copy(arena, text, strlen(text));
}

char *akin_arena_printf(struct akin_arena *arena, const char *format, ...) {
    va_list args;
    va_start(args, format);
    int len = vsnprintf(NULL, 0, format, args);
    va_end(args);
    assert(len >= 0);
    char *text = akin_arena_alloc(arena, (size_t)len + 1, 1);
    va_start(args, format);
    vsnprintf(text, (size_t)len + 1, format, args);
    va_end(args);
    return text;
}

void akin_arena_adopt(struct akin_arena *into, struct akin_arena *from) {
    struct akin_arena_block **tail = &from->blocks;
    while (*tail)
        tail = &(*tail)->next;
    *tail = into->blocks;
    into->blocks = from->blocks;
    into->used += from->used;
    *from = (struct akin_arena){0};
}

void akin_arena_free(struct akin_arena *arena) {
    for (struct akin_arena_block *block = arena->blocks, *next; block; block = next) {
        next = block->next;
        free(block);
    }
    *arena = (struct akin_arena){0};
}
