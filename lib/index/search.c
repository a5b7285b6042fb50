#include "lib/index/search.h"

#include "lib/index/scan.h"

void akin_search(const struct akin_part *parts, size_t part_count, const struct akin_query *query,
                 struct akin_result *result) {
    *result = (struct akin_result){.hits = result->hits, .exact = query->plan != AKIN_PLAN_CLUSTERS};
    struct akin_search search = {.top = {query, result}};
    for (size_t i = 0; i < part_count; i++)
        akin_scan_part(&search, &parts[i]);
    akin_top_finish(&search.top);
}
