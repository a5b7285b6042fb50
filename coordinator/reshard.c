#include "coordinator/reshard.h"

#include "coordinator/build.h"
#include "coordinator/build_lock.h"
#include "coordinator/catalog.h"
#include "coordinator/handlers.h"
#include "coordinator/models.h"
#include "coordinator/stats.h"
#include "coordinator/transfer.h"
#include "lib/base/clock.h"
#include "lib/base/hash.h"
#include "lib/base/log.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

enum {
    MOVE_RECORDS = 20000, /* about how many are frozen at once, unless one slot has more */
    MOVE_SLOTS = 64,
    STALE_ATTEMPTS = 8,
};
#define THAW_TIMEOUT (5 * AKIN_SECOND)

struct run {
    struct akin_coordinator *coordinator;
    struct akin_call *call;
    uint64_t id;
    uint32_t groups;       /* aimed at */
    uint32_t widest;       /* the groups that take part */
    uint64_t seen_version; /* of the catalog that the pending edit was prepared under */
    uint32_t move_slots;
    struct akin_move move; /* empty when none is left */
    uint32_t slots_moved;
};

/* Edits of the catalog. Each change of what shards may accept raises the slot map's version, which makes them refuse
 * calls that were sent before it. */

static enum akin_code check_mine(const struct run *run, const Akin__V1__Catalog *doc, struct akin_err *err) {
    if (!doc->resharding || doc->resharding->run != run->id)
        return akin_fail(err, AKIN_UNAVAILABLE, "another coordinator has taken over the reshard");
    return AKIN_OK;
}

static enum akin_code check_unchanged(const struct run *run, const Akin__V1__Catalog *doc, struct akin_err *err) {
    return doc->version == run->seen_version ? AKIN_OK : akin_fail(err, AKIN_ABORTED, "the catalog keeps changing");
}

static enum akin_code edit_begin(Akin__V1__Catalog *doc, const struct akin_catalog *catalog, void *context,
                                 struct akin_call *call) {
    (void)catalog;
    struct run *run = context;
    AKIN_TRY(check_unchanged(run, doc, call->err));
    if (doc->resharding && doc->resharding->frozen)
        return akin_fail(call->err, AKIN_UNAVAILABLE, "another coordinator is still moving slots");
    doc->resharding = AKIN_PB(call->arena, resharding);
    doc->resharding->groups = run->groups;
    doc->resharding->run = run->id;
    doc->groups = run->widest = AKIN_MAX(doc->groups, run->groups);
    doc->slot_map_version++;
    return AKIN_OK;
}

static enum akin_code edit_freeze(Akin__V1__Catalog *doc, const struct akin_catalog *catalog, void *context,
                                  struct akin_call *call) {
    (void)catalog;
    const struct run *run = context;
    AKIN_TRY(check_mine(run, doc, call->err));
    Akin__V1__FrozenSlots *frozen = doc->resharding->frozen = AKIN_PB(call->arena, frozen_slots);
    frozen->slot = run->move.slot;
    frozen->end_slot = run->move.end_slot;
    frozen->source = run->move.from;
    doc->slot_map_version++;
    return AKIN_OK;
}

static enum akin_code edit_give(Akin__V1__Catalog *doc, const struct akin_catalog *catalog, void *context,
                                struct akin_call *call) {
    (void)catalog;
    const struct run *run = context;
    AKIN_TRY(check_mine(run, doc, call->err));
    if (!doc->resharding->frozen)
        return akin_fail(call->err, AKIN_UNAVAILABLE, "another coordinator has taken over the reshard");
    for (uint32_t slot = run->move.slot; slot < run->move.end_slot; slot++)
        doc->slot_owners[slot] = run->move.to;
    doc->slot_map_version++;
    return AKIN_OK;
}

static enum akin_code edit_thaw(Akin__V1__Catalog *doc, const struct akin_catalog *catalog, void *context,
                                struct akin_call *call) {
    (void)catalog;
    AKIN_TRY(check_unchanged(context, doc, call->err));
    doc->resharding->frozen = NULL;
    return AKIN_OK;
}

static enum akin_code edit_end(Akin__V1__Catalog *doc, const struct akin_catalog *catalog, void *context,
                               struct akin_call *call) {
    (void)catalog;
    const struct run *run = context;
    AKIN_TRY(check_mine(run, doc, call->err));
    doc->resharding = NULL;
    doc->groups = run->groups;
    doc->slot_map_version++;
    return AKIN_OK;
}

/* Stages. Each works under one version of the catalog, and may be run again under a later one. */

typedef enum akin_code (*stage_fn)(struct run *run, const struct akin_task *task);

static enum akin_code run_stage(struct run *run, stage_fn stage) {
    enum akin_code code = AKIN_ABORTED;
    for (int attempt = 0; code == AKIN_ABORTED && attempt < STALE_ATTEMPTS; attempt++) {
        struct akin_arena arena = {0};
        struct akin_call call = *run->call;
        call.arena = &arena;
        if ((code = akin_catalog_reload(run->coordinator, &call)) == AKIN_OK) {
            struct akin_catalog *catalog = akin_catalog_pin(run->coordinator);
            struct akin_task task = akin_task_on(run->coordinator, &call, catalog, NULL);
            run->seen_version = catalog->doc->version;
            code = stage(run, &task);
            akin_catalog_unref(catalog);
        }
        akin_arena_free(&arena);
    }
    return code;
}

/* Whoever froze the slots, and whether or not they have changed owner. */
static enum akin_code thaw(struct run *run, const struct akin_task *task) {
    const Akin__V1__Resharding *resharding = task->catalog->doc->resharding;
    if (!resharding || !resharding->frozen)
        return AKIN_OK;
    AKIN_TRY(akin_transfer_barrier(task, resharding->frozen->source));
    return akin_catalog_change(run->coordinator, task->call, edit_thaw, run);
}

/* Searches reach a new group as soon as the catalog counts it, so it needs the serving generations first. */
static enum akin_code prepare_new_groups(const struct akin_task *task, uint32_t groups) {
    for (size_t i = 0; i < task->catalog->count; i++) {
        struct akin_task part =
            akin_task_on(task->coordinator, task->call, task->catalog, &task->catalog->collections[i]);
        if (part.generation == 0)
            continue;
        struct akin_model *model;
        AKIN_TRY(akin_models_get(&part, &model));
        enum akin_code code = akin_build_index(&part, model, task->catalog->doc->groups, groups);
        akin_model_unref(model);
        AKIN_TRY(code);
    }
    return AKIN_OK;
}

static enum akin_code size_moves(struct run *run, const struct akin_task *task) {
    struct akin_survey survey;
    AKIN_TRY(akin_survey(task, AKIN_PRIMARY, &survey));
    uint64_t records = 1;
    for (size_t i = 0; i < task->catalog->count; i++)
        records += akin_survey_stats(task, &survey, &task->catalog->collections[i], NULL)->records;
    run->move_slots = (uint32_t)AKIN_MIN(AKIN_MAX((uint64_t)MOVE_RECORDS * AKIN_SLOTS / records, 1), MOVE_SLOTS);
    return AKIN_OK;
}

/* Leaves `move_slots` at 0 if there is nothing to do. */
static enum akin_code begin(struct run *run, const struct akin_task *task) {
    const Akin__V1__Catalog *doc = task->catalog->doc;
    if (run->groups == 0 && doc->resharding)
        run->groups = doc->resharding->groups;
    if (!doc->resharding && (run->groups == 0 || run->groups == doc->groups))
        return AKIN_OK;
    for (uint32_t group = doc->groups; group < run->groups; group++)
        if (akin_transfer_barrier(task, group) != AKIN_OK)
            return akin_err_wrap(task->call->err, "start the shards of group %u first", group);
    if (run->groups > doc->groups)
        AKIN_TRY(prepare_new_groups(task, run->groups));
    AKIN_TRY(size_moves(run, task));
    return akin_catalog_change(run->coordinator, task->call, edit_begin, run);
}

static enum akin_code copy_and_freeze(struct run *run, const struct akin_task *task) {
    AKIN_TRY(check_mine(run, task->catalog->doc, task->call->err));
    if (!akin_next_move(task->catalog->doc->slot_owners, run->groups, run->move_slots, &run->move)) {
        run->move = (struct akin_move){0};
        return AKIN_OK;
    }
    AKIN_TRY(akin_transfer_copy(task, &run->move));
    return akin_catalog_change(run->coordinator, task->call, edit_freeze, run);
}

/* After the barriers, what either primary shows of the slots is on all its replicas, and only this run changes it. */
static enum akin_code copy_and_give(struct run *run, const struct akin_task *task) {
    AKIN_TRY(check_mine(run, task->catalog->doc, task->call->err));
    AKIN_TRY(akin_transfer_barrier(task, run->move.from));
    AKIN_TRY(akin_transfer_barrier(task, run->move.to));
    AKIN_TRY(akin_transfer_copy(task, &run->move));
    return akin_catalog_change(run->coordinator, task->call, edit_give, run);
}

static enum akin_code discard_moved(struct run *run, const struct akin_task *task) {
    AKIN_TRY(check_mine(run, task->catalog->doc, task->call->err));
    return akin_transfer_discard(task, run->move.from);
}

/* Shards stop hiding other groups' records when the reshard ends, so those that interrupted runs left go first. */
static enum akin_code end(struct run *run, const struct akin_task *task) {
    AKIN_TRY(check_mine(run, task->catalog->doc, task->call->err));
    for (uint32_t group = 0; group < run->widest; group++) {
        AKIN_TRY(akin_transfer_barrier(task, group));
        AKIN_TRY(akin_transfer_discard(task, group));
    }
    return akin_catalog_change(run->coordinator, task->call, edit_end, run);
}

/* Lets the groups that are no longer counted free their memory. */
static enum akin_code dismiss(struct run *run, const struct akin_task *task) {
    akin_announce(task, run->groups, run->widest);
    return AKIN_OK;
}

static enum akin_code move_all(struct run *run) {
    for (;;) {
        AKIN_TRY(run_stage(run, copy_and_freeze));
        if (run->move.slot == run->move.end_slot)
            break;
        AKIN_TRY(run_stage(run, copy_and_give));
        run->slots_moved += run->move.end_slot - run->move.slot;
        AKIN_TRY(run_stage(run, thaw));
        AKIN_TRY(run_stage(run, discard_moved));
    }
    AKIN_TRY(run_stage(run, end));
    run_stage(run, dismiss);
    return AKIN_OK;
}

/* A run that failed or was cancelled should not keep writes waiting until the next one. */
static enum akin_code thaw_own(struct run *run, const struct akin_task *task) {
    AKIN_TRY(check_mine(run, task->catalog->doc, task->call->err));
    return thaw(run, task);
}

/* `groups` is 0 for the number that the catalog aims at. */
static enum akin_code reshard(struct akin_coordinator *coordinator, struct akin_call *call, uint32_t groups,
                              uint32_t *slots_moved) {
    struct run run = {.coordinator = coordinator, .call = call, .id = akin_unique_id(), .groups = groups};
    AKIN_TRY(run_stage(&run, thaw));
    AKIN_TRY(run_stage(&run, begin));
    if (run.move_slots == 0)
        return AKIN_OK;
    akin_log(AKIN_INFO, "reshard_started", "moving slots to spread the records over %u groups", run.groups);
    if (move_all(&run) != AKIN_OK) {
        struct akin_err ignored;
        run.call = &(struct akin_call){.err = &ignored, .deadline = akin_now() + THAW_TIMEOUT};
        run_stage(&run, thaw_own);
        akin_log(AKIN_WARN, "reshard_interrupted", "%s", call->err->message);
        return akin_err_wrap(call->err, "the reshard was interrupted, and will be resumed");
    }
    akin_log(AKIN_INFO, "resharded", "%u slots moved; the records are on %u groups", run.slots_moved, run.groups);
    *slots_moved = run.slots_moved;
    return AKIN_OK;
}

enum akin_code akin_reshard_resume(struct akin_coordinator *coordinator, struct akin_call *call) {
    uint32_t slots_moved;
    return reshard(coordinator, call, 0, &slots_moved);
}

enum akin_code akin_on_reshard(void *self, struct akin_call *call, const void *in, void *out) {
    struct akin_coordinator *coordinator = self;
    Akin__V1__ReshardResponse *response = out;
    uint32_t groups = response->groups = ((const Akin__V1__ReshardRequest *)in)->groups;
    if (groups < 1 || groups > AKIN_SLOTS)
        return akin_fail(call->err, AKIN_INVALID, "groups is %u; use 1 to %d", groups, AKIN_SLOTS);
    if (coordinator->groups->fixed && groups > coordinator->groups->count)
        return akin_fail(call->err, AKIN_PRECONDITION,
                         "there are only %u shards: restart the coordinator with more --shard addresses or, for a data "
                         "folder, back up and restore with --shards",
                         coordinator->groups->count);
    AKIN_TRY(akin_build_lock(coordinator, call));
    enum akin_code code = reshard(coordinator, call, groups, &response->slots_moved);
    akin_build_unlock(coordinator);
    return code;
}
