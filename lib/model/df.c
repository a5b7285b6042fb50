#include "lib/model/df.h"

#include "lib/base/mem.h"

void akin_df_add(struct akin_df *df, const uint64_t *keys, const uint32_t *records, size_t count) {
    if (count == 0)
        return;
    /* Tables arrive in pages, whose keys mostly lie beyond all that is here. So the merge runs from the back, in
     * place, and touches only the old terms that lie among the new ones. */
    size_t added = count;
    for (size_t old = df->count, left = count; old && left;) {
        uint64_t ours = df->keys[old - 1], theirs = keys[left - 1];
        added -= ours == theirs;
        old -= ours >= theirs;
        left -= ours <= theirs;
    }
    size_t old = df->count, to = df->count += added;
    df->keys = akin_realloc(df->keys, df->count, sizeof *df->keys);
    df->records = akin_realloc(df->records, df->count, sizeof *df->records);
    while (count) {
        uint64_t key = old ? AKIN_MAX(df->keys[old - 1], keys[count - 1]) : keys[count - 1], sum = 0;
        if (old && df->keys[old - 1] == key)
            sum += df->records[--old];
        if (keys[count - 1] == key)
            sum += records[--count];
        df->keys[--to] = key;
        df->records[to] = (uint32_t)AKIN_MIN(sum, UINT32_MAX);
    }
}

void akin_df_free(struct akin_df *df) {
    free(df->keys);
    free(df->records);
    *df = (struct akin_df){0};
}
