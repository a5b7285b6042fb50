/* "Did you mean": the known name nearest to a misspelt one. */
#pragma once

#include <stddef.h>

/* Start with only `typed` set, and offer every known name. */
struct akin_suggestion {
    const char *typed;
    const char *best; /* NULL while no name is near enough */
    size_t distance;
};

void akin_suggest(struct akin_suggestion *suggestion, const char *name);
