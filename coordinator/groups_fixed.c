/* Groups of one shard each, at addresses that never change. */
#include "coordinator/groups.h"
#include "lib/base/mem.h"

struct fixed {
    struct akin_groups base;
    struct akin_member members[];
};

static void describe(struct akin_groups *self, uint32_t group, struct akin_arena *arena, struct akin_group *out) {
    (void)arena;
    *out = (struct akin_group){.count = 1, .members = &((struct fixed *)self)->members[group]};
}

static void release(struct akin_groups *self) {
    for (uint32_t i = 0; i < self->count; i++)
        akin_channel_free(((struct fixed *)self)->members[i].channel);
    free(self);
}

struct akin_groups *akin_groups_fixed(struct akin_channel *const *channels, uint32_t count) {
    struct fixed *fixed = akin_alloc(1, sizeof *fixed + count * sizeof *fixed->members);
    fixed->base =
        (struct akin_groups){.describe = describe, .free = release, .count = count, .fixed = true, .replicas = 1};
    for (uint32_t i = 0; i < count; i++)
        fixed->members[i] = (struct akin_member){.channel = channels[i], .primary = true, .in_sync = true};
    return &fixed->base;
}
