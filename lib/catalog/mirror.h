/* Makes one store's records equal another's, a page at a time. Only differences are written, so a second pass
 * over the same range is cheap, and an interrupted one can simply start again. */
#pragma once

#include <stdbool.h>

#include "akin/v1/shard.pb-c.h"
#include "lib/base/arena.h"

/* The first page of the slots from `slot` to just before `end_slot`. The caller sets the scope. */
Akin__V1__ShardServiceScanRequest akin_mirror_range(uint32_t slot, uint32_t end_slot);

struct akin_mirror {
    Akin__V1__Mutation **changes; /* for the target; they point into the pages */
    size_t count;
    bool more;                              /* whether the pages left part of the range uncompared */
    Akin__V1__ShardServiceScanRequest rest; /* that part */
};

/* Compares the pages that two stores gave for the same request, as far as both reach. */
struct akin_mirror akin_mirror_pages(struct akin_arena *arena, const Akin__V1__ShardServiceScanRequest *range,
                                     const Akin__V1__ShardServiceScanResponse *source,
                                     const Akin__V1__ShardServiceScanResponse *target);
