/* Many allocations with one lifetime, such as a request's. Not thread-safe. */
#pragma once

#include <stddef.h>

#include "lib/base/err.h"

/* Start zeroed. */
struct akin_arena {
    struct akin_arena_block *blocks;
    size_t used; /* bytes handed out */
};

/* Memory is aligned for any type and lives until akin_arena_free. */
void *akin_arena_alloc(struct akin_arena *arena, size_t count, size_t size) __attribute__((returns_nonnull));
void *akin_arena_zalloc(struct akin_arena *arena, size_t count, size_t size) __attribute__((returns_nonnull));

/* A copy of the bytes with a NUL after them. */
void *akin_arena_copy(struct akin_arena *arena, const void *bytes, size_t len) __attribute__((returns_nonnull));
char *akin_arena_strdup(struct akin_arena *arena, const char *text) __attribute__((returns_nonnull));
char *akin_arena_printf(struct akin_arena *arena, const char *format, ...) AKIN_PRINTF(2);

/* Moves everything that `from` owns to `into`, and leaves `from` empty. */
void akin_arena_adopt(struct akin_arena *into, struct akin_arena *from);

/* Leaves the arena empty and usable. */
void akin_arena_free(struct akin_arena *arena);

/* `count` zeroed items of a type. */
#define AKIN_NEW(arena, type, count) ((type *)akin_arena_zalloc(arena, count, sizeof(type)))
