/* Which slots a reshard moves next. The plan follows from the slot map alone, so anyone can resume it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Adjacent slots that go from one group to another. */
struct akin_move {
    uint32_t slot, end_slot;
    uint32_t from, to;
};

/* The next at most `most` slots on the shortest way to equal shares for groups 0 to groups - 1. False once there. */
bool akin_next_move(const uint32_t *owners, uint32_t groups, uint32_t most, struct akin_move *move);
