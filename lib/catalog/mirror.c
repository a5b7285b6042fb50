#include "lib/catalog/mirror.h"

#include <string.h>

#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "lib/vector/doc.h"

enum { PAGE_RECORDS = 2000, PAGE_BYTES = 2 << 20 };

Akin__V1__ShardServiceScanRequest akin_mirror_range(uint32_t slot, uint32_t end_slot) {
    Akin__V1__ShardServiceScanRequest range = AKIN__V1__SHARD_SERVICE_SCAN_REQUEST__INIT;
    range.slot = slot;
    range.end_slot = end_slot;
    range.max_records = PAGE_RECORDS;
    range.max_bytes = PAGE_BYTES;
    return range;
}

/* The order of a scan. NULL stands after every record. */
static int compare(const Akin__V1__Mutation *a, const Akin__V1__Mutation *b) {
    if (!a || !b)
        return AKIN_ORDER(!a, !b);
    uint32_t slot_a = akin_slot_of(akin_bytes_of(a->id)), slot_b = akin_slot_of(akin_bytes_of(b->id));
    return slot_a != slot_b ? AKIN_ORDER(slot_a, slot_b) : strcmp(a->id, b->id);
}

static Akin__V1__Mutation *record_at(const Akin__V1__ShardServiceScanResponse *page, size_t index) {
    return index < page->n_records ? page->records[index] : NULL;
}

/* Past its last record, a page that has more says nothing. */
static bool used_up(const Akin__V1__ShardServiceScanResponse *page, size_t index) {
    return page->more && index == page->n_records;
}

struct akin_mirror akin_mirror_pages(struct akin_arena *arena, const Akin__V1__ShardServiceScanRequest *range,
                                     const Akin__V1__ShardServiceScanResponse *source,
                                     const Akin__V1__ShardServiceScanResponse *target) {
    struct akin_mirror mirror = {
        .changes = AKIN_NEW(arena, Akin__V1__Mutation *, source->n_records + target->n_records),
        .more = source->more || target->more,
        .rest = *range,
    };
    for (size_t s = 0, t = 0; !used_up(source, s) && !used_up(target, t);) {
        Akin__V1__Mutation *wanted = record_at(source, s), *held = record_at(target, t);
        int order = compare(wanted, held);
        if (wanted && order <= 0) {
            if (!held || order < 0 || akin_bytes_compare(akin_pb_bytes(wanted->record), akin_pb_bytes(held->record)))
                mirror.changes[mirror.count++] = wanted;
            mirror.rest.after_id = wanted->id;
        } else if (held) {
            Akin__V1__Mutation *removal = AKIN_PB(arena, mutation);
            removal->id = mirror.rest.after_id = held->id;
            mirror.changes[mirror.count++] = removal;
        } else {
            break;
        }
        mirror.rest.slot = akin_slot_of(akin_bytes_of(mirror.rest.after_id));
        s += order <= 0;
        t += order >= 0;
    }
    return mirror;
}
