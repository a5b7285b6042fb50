/* Sorts the items of a request by the group that owns each one's id. */
#pragma once

#include "coordinator/state.h"

/* One group's items, as their positions in the request, rising. */
struct akin_share {
    uint32_t group;
    size_t count;
    size_t *positions;
};

struct akin_shares {
    size_t count; /* the groups that have any */
    struct akin_share *items;
};

/* An id that is NULL is left out. */
struct akin_shares akin_shares_of(const struct akin_task *task, char *const *ids, size_t count);
