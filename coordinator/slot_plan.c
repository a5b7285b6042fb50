#include "coordinator/slot_plan.h"

#include "lib/base/limits.h"

/* The same numbers as in a new catalog, where slot s belongs to group s * groups / AKIN_SLOTS. */
static int32_t share(uint32_t group, uint32_t groups) {
    if (group >= groups)
        return 0;
    uint32_t first = (group * AKIN_SLOTS + groups - 1) / groups, end = ((group + 1) * AKIN_SLOTS + groups - 1) / groups;
    return (int32_t)(end - first);
}

bool akin_next_move(const uint32_t *owners, uint32_t groups, uint32_t most, struct akin_move *move) {
    int32_t surplus[AKIN_SLOTS];
    for (uint32_t group = 0; group < AKIN_SLOTS; group++)
        surplus[group] = -share(group, groups);
    for (uint32_t slot = 0; slot < AKIN_SLOTS; slot++)
        surplus[owners[slot]]++;

    /* From the top, so that what a group keeps stays in one piece. */
    uint32_t end = AKIN_SLOTS, to = 0;
    while (end > 0 && surplus[owners[end - 1]] <= 0)
        end--;
    if (end == 0)
        return false;
    while (surplus[to] >= 0)
        to++;
    *move = (struct akin_move){.slot = end, .end_slot = end, .from = owners[end - 1], .to = to};
    while (move->slot > 0 && end - move->slot < most && owners[move->slot - 1] == move->from &&
           surplus[move->from]-- > 0 && surplus[to]++ < 0)
        move->slot--;
    return true;
}
