#include "lib/membership/lineup.h"

#include <inttypes.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/limits.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

#define GROUPS "groups/"
#define STATE "state"
#define MEMBERS "members/"

static char *group_key(struct akin_arena *arena, uint32_t group, const char *rest) {
    return akin_arena_printf(arena, GROUPS "%" PRIu32 "/%s", group, rest);
}

/* What follows the group's number in a key; NULL for a key that is not Akin's. */
static const char *split_key(const char *key, size_t *group) {
    char *end;
    *group = strtoul(key + strlen(GROUPS), &end, 10);
    return *end == '/' && *group < AKIN_SLOTS ? end + 1 : NULL;
}

/* The entries of one group are adjacent, so `following`, which counts this entry too, bounds its members. */
static enum akin_code add_entry(struct akin_call *call, const struct akin_etcd_entry *entry, const char *name,
                                size_t following, struct akin_lineup *lineup) {
    if (strcmp(name, STATE) == 0) {
        lineup->revision = entry->revision;
        AKIN_TRY(
            akin_pb_unpack(call->arena, &akin__v1__group_state__descriptor, entry->value, &lineup->state, call->err));
        return lineup->state->n_in_sync ? AKIN_OK : akin_fail(call->err, AKIN_DATA_LOSS, "it names no member");
    }
    if (strncmp(name, MEMBERS, strlen(MEMBERS)) != 0)
        return AKIN_OK;
    if (!lineup->alive)
        lineup->alive = AKIN_NEW(call->arena, Akin__V1__Member *, following);
    return akin_pb_unpack(call->arena, &akin__v1__member__descriptor, entry->value,
                          &lineup->alive[lineup->alive_count++], call->err);
}

static enum akin_code read_groups(struct akin_etcd *etcd, struct akin_call *call, const char *start,
                                  struct akin_lineup **out, size_t *count, int64_t *revision) {
    struct akin_etcd_listing listing;
    AKIN_TRY(akin_etcd_list(etcd, call, start, &listing));
    size_t group;
    *revision = listing.revision;
    *count = 0;
    for (size_t i = 0; i < listing.count; i++)
        if (split_key(listing.entries[i].key, &group))
            *count = AKIN_MAX(*count, group + 1);
    *out = AKIN_NEW(call->arena, struct akin_lineup, *count);
    for (size_t i = 0; i < listing.count; i++) {
        const char *name = split_key(listing.entries[i].key, &group);
        if (name && add_entry(call, &listing.entries[i], name, listing.count - i, &(*out)[group]) != AKIN_OK) {
            call->err->code = AKIN_DATA_LOSS;
            return akin_err_wrap(call->err, "the etcd key %s is damaged", listing.entries[i].key);
        }
    }
    return AKIN_OK;
}

enum akin_code akin_lineup_read(struct akin_etcd *etcd, struct akin_call *call, uint32_t group,
                                struct akin_lineup *out) {
    struct akin_lineup *lineups;
    size_t count;
    int64_t revision;
    AKIN_TRY(read_groups(etcd, call, group_key(call->arena, group, ""), &lineups, &count, &revision));
    *out = group < count ? lineups[group] : (struct akin_lineup){0};
    return AKIN_OK;
}

enum akin_code akin_lineup_read_all(struct akin_etcd *etcd, struct akin_call *call, struct akin_lineup **out,
                                    size_t *count, int64_t *revision) {
    return read_groups(etcd, call, GROUPS, out, count, revision);
}

enum akin_code akin_lineup_swap(struct akin_etcd *etcd, struct akin_call *call, uint32_t group, int64_t revision,
                                const Akin__V1__GroupState *state, const struct akin_etcd_entry *guard) {
    struct akin_etcd_entry entry = {
        .key = group_key(call->arena, group, STATE),
        .value = akin_pb_pack(call->arena, state),
        .revision = revision,
    };
    return akin_etcd_swap(etcd, call, &entry, guard);
}

enum akin_code akin_lineup_enlist(struct akin_etcd *etcd, struct akin_call *call, uint32_t group,
                                  const Akin__V1__Member *member, struct akin_etcd_claim **out) {
    struct akin_etcd_entry entry = {
        .key = group_key(call->arena, group, akin_arena_printf(call->arena, MEMBERS "%016" PRIx64, member->id)),
        .value = akin_pb_pack(call->arena, member),
    };
    AKIN_TRY(akin_etcd_revision(etcd, call, entry.key, &entry.revision));
    return akin_etcd_claim(etcd, call, entry, member->lease_ms * AKIN_MS, out);
}

static const Akin__V1__Member *find(Akin__V1__Member *const *members, size_t count, uint64_t id) {
    for (size_t i = 0; i < count; i++)
        if (members[i]->id == id)
            return members[i];
    return NULL;
}

const Akin__V1__Member *akin_lineup_alive(const struct akin_lineup *lineup, uint64_t id) {
    return find(lineup->alive, lineup->alive_count, id);
}

const Akin__V1__Member *akin_lineup_in_sync(const struct akin_lineup *lineup, uint64_t id) {
    return lineup->state ? find(lineup->state->in_sync, lineup->state->n_in_sync, id) : NULL;
}

size_t akin_lineup_members(const struct akin_lineup *lineup, struct akin_arena *arena, const Akin__V1__Member ***out) {
    size_t count = lineup->state ? lineup->state->n_in_sync : 0;
    const Akin__V1__Member **members = AKIN_NEW(arena, const Akin__V1__Member *, count + lineup->alive_count);
    for (size_t i = 0; i < count; i++) {
        const Akin__V1__Member *alive = akin_lineup_alive(lineup, lineup->state->in_sync[i]->id);
        members[i] = alive ? alive : lineup->state->in_sync[i];
    }
    for (size_t i = 0; i < lineup->alive_count; i++)
        if (!akin_lineup_in_sync(lineup, lineup->alive[i]->id))
            members[count++] = lineup->alive[i];
    *out = members;
    return count;
}
