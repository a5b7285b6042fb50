#include "lib/index/pages.h"

#include <sys/mman.h>

#include "lib/base/mem.h"

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20 };

void *akin_pages(size_t count, size_t size) {
    size_t bytes = AKIN_MAX(count * size, 1), whole = bytes / HUGE_PAGE * HUGE_PAGE;
    void *memory;
    if (posix_memalign(&memory, whole ? HUGE_PAGE : CACHE_LINE, bytes) != 0)
        return akin_alloc(count, size); /* alignment only buys speed */
    if (whole)
        madvise(memory, whole, MADV_HUGEPAGE);
    return memory;
}
