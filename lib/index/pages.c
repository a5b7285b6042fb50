#include "lib/index/pages.h"

#include <sys/mman.h>

#include "lib/base/mem.h"

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20, LEAST_USE = HUGE_PAGE / 3 };

void *akin_pages(size_t count, size_t size) {
    size_t bytes = AKIN_MAX(count * size, 1);
    size_t huge = (bytes + HUGE_PAGE - LEAST_USE) / HUGE_PAGE * HUGE_PAGE;
    void *memory;
    if (posix_memalign(&memory, huge ? HUGE_PAGE : CACHE_LINE, AKIN_MAX(bytes, huge)) != 0)
        return akin_alloc(count, size); /* alignment only buys speed */
    if (huge)
        madvise(memory, huge, MADV_HUGEPAGE);
    return memory;
}
