/* Spreads a loop over the cores. */
#pragma once

#include <stddef.h>

/* The cores that this process may use, by its affinity mask and its cgroup's CPU quota. */
unsigned akin_cores(void);

/* `worker` is below akin_cores(), and no two concurrent runs within one loop share it. */
typedef void (*akin_range_fn)(void *context, size_t begin, size_t end, unsigned worker);

/* Covers [0, count) with ranges of `grain` items, on the caller's thread and on a shared pool, and returns when
 * all are done. Loops may nest and overlap: a busy pool only leaves more of the work to the caller. */
void akin_parallel(size_t count, size_t grain, akin_range_fn run, void *context);
