#include "lib/index/search.h"

#include <pthread.h>

#include "lib/base/mem.h"
#include "lib/index/scan.h"

static pthread_key_t scan_key;

static void free_scan(void *scan) {
    akin_scan_free(scan);
    free(scan);
}

static void make_key(void) {
    pthread_key_create(&scan_key, free_scan);
}

static struct akin_scan *thread_scan(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_key);
    struct akin_scan *scan = pthread_getspecific(scan_key);
    if (!scan)
        pthread_setspecific(scan_key, scan = akin_zalloc(1, sizeof *scan));
    return scan;
}

void akin_search(const struct akin_part *parts, size_t part_count, const struct akin_query *query,
                 struct akin_result *result) {
    *result = (struct akin_result){.hits = result->hits, .exact = query->plan != AKIN_PLAN_CLUSTERS};
    struct akin_top top = {query, result};
    struct akin_scan *scan = thread_scan();
    for (size_t i = 0; i < part_count; i++)
        akin_scan_part(scan, &parts[i], &top);
    akin_top_finish(&top);
}
