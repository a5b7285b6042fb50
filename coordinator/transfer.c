#include "coordinator/transfer.h"

#include "coordinator/catalog.h"
#include "coordinator/fanout.h"
#include "lib/base/hash.h"
#include "lib/catalog/mirror.h"
#include "lib/pb/message.h"

static enum akin_code write_moved(const struct akin_task *task, uint32_t group, Akin__V1__Mutation **mutations,
                                  size_t count) {
    Akin__V1__ShardServiceWriteRequest *request = AKIN_PB(task->call->arena, shard_service_write_request);
    request->moved = true;
    request->write_id = akin_unique_id();
    request->n_mutations = count;
    request->mutations = mutations;
    return akin_ask_shards(task, "Write", AKIN_PRIMARY, &(struct akin_ask){.group = group, .request = request}, 1);
}

enum akin_code akin_transfer_barrier(const struct akin_task *task, uint32_t group) {
    return write_moved(task, group, NULL, 0);
}

/* Moves the range past one page. Without a source, the target is to hold nothing. */
static enum akin_code mirror_page(const struct akin_task *task, const uint32_t *source, uint32_t target,
                                  Akin__V1__ShardServiceScanRequest *range, struct akin_buf *after_id) {
    struct akin_ask scans[] = {{.group = target, .request = range}, {.group = source ? *source : 0, .request = range}};
    AKIN_TRY(akin_ask_shards(task, "Scan", AKIN_PRIMARY, scans, source ? 2 : 1));
    const void *wanted = source ? scans[1].response : AKIN_PB(task->call->arena, shard_service_scan_response);
    struct akin_mirror mirror = akin_mirror_pages(task->call->arena, range, wanted, scans[0].response);
    if (mirror.count)
        AKIN_TRY(write_moved(task, target, mirror.changes, mirror.count));
    const char *id = akin_arena_strdup(task->call->arena, mirror.rest.after_id);
    akin_buf_clear(after_id);
    akin_buf_text(after_id, id);
    range->after_id = (char *)akin_buf_string(after_id);
    range->slot = mirror.more ? mirror.rest.slot : range->end_slot;
    return AKIN_OK;
}

static enum akin_code mirror_slots(const struct akin_task *task, const uint32_t *source, uint32_t target, uint32_t slot,
                                   uint32_t end_slot) {
    struct akin_buf after_id = {0};
    enum akin_code code = AKIN_OK;
    for (size_t i = 0; i < task->catalog->count && code == AKIN_OK; i++) {
        struct akin_task part =
            akin_task_on(task->coordinator, task->call, task->catalog, &task->catalog->collections[i]);
        for (Akin__V1__ShardServiceScanRequest range = akin_mirror_range(slot, end_slot);
             range.slot < end_slot && code == AKIN_OK;) {
            struct akin_round round;
            code = mirror_page(akin_round_begin(&round, &part), source, target, &range, &after_id);
            akin_round_end(&round);
        }
    }
    akin_buf_free(&after_id);
    return code;
}

enum akin_code akin_transfer_copy(const struct akin_task *task, const struct akin_move *move) {
    return mirror_slots(task, &move->from, move->to, move->slot, move->end_slot);
}

enum akin_code akin_transfer_discard(const struct akin_task *task, uint32_t group) {
    const uint32_t *owners = task->catalog->doc->slot_owners;
    for (uint32_t slot = 0; slot < AKIN_SLOTS; slot++) {
        uint32_t first = slot;
        while (slot < AKIN_SLOTS && owners[slot] != group)
            slot++;
        AKIN_TRY(mirror_slots(task, NULL, group, first, slot));
    }
    return AKIN_OK;
}
