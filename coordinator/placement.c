#include "coordinator/placement.h"

struct akin_shares akin_shares_of(const struct akin_task *task, char *const *ids, size_t count) {
    struct akin_arena *arena = task->call->arena;
    uint32_t groups = task->catalog->doc->groups;
    struct akin_share *shares = AKIN_NEW(arena, struct akin_share, groups);
    uint32_t *owners = AKIN_NEW(arena, uint32_t, count);
    for (size_t i = 0; i < count; i++) {
        if (ids[i]) {
            owners[i] = akin_catalog_owner(task->catalog, akin_bytes_of(ids[i]));
            shares[owners[i]].count++;
        }
    }
    for (uint32_t group = 0; group < groups; group++)
        shares[group] = (struct akin_share){group, 0, AKIN_NEW(arena, size_t, shares[group].count)};
    for (size_t i = 0; i < count; i++)
        if (ids[i])
            shares[owners[i]].positions[shares[owners[i]].count++] = i;

    size_t used = 0;
    for (uint32_t group = 0; group < groups; group++)
        if (shares[group].count)
            shares[used++] = shares[group];
    return (struct akin_shares){used, shares};
}
