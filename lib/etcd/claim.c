#include "lib/etcd/claim.h"

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/base/ticker.h"

enum { RENEWALS_PER_LEASE = 4 };

struct akin_etcd_claim {
    struct akin_etcd *etcd;
    int64_t lease;
    struct akin_ticker *renewer;
    _Atomic bool lost;
};

static void renew(void *context, const _Atomic bool *stopping) {
    struct akin_etcd_claim *claim = context;
    struct akin_arena arena = {0};
    struct akin_err err;
    struct akin_call call = {.arena = &arena, .err = &err, .cancelled = stopping};
    if (!claim->lost && akin_etcd_renew(claim->etcd, &call, claim->lease) == AKIN_NOT_FOUND)
        claim->lost = true;
    akin_arena_free(&arena);
}

static void end_lease(struct akin_etcd *etcd, int64_t lease) {
    struct akin_arena arena = {0};
    struct akin_err ignored;
    akin_etcd_revoke(etcd, &(struct akin_call){.arena = &arena, .err = &ignored}, lease);
    akin_arena_free(&arena);
}

enum akin_code akin_etcd_claim(struct akin_etcd *etcd, struct akin_call *call, struct akin_etcd_entry entry,
                               int64_t lease, struct akin_etcd_claim **out) {
    AKIN_TRY(akin_etcd_grant(etcd, call, (lease + AKIN_SECOND - 1) / AKIN_SECOND, &entry.lease));
    if (akin_etcd_swap(etcd, call, &entry, NULL) != AKIN_OK) {
        end_lease(etcd, entry.lease);
        return call->err->code;
    }
    struct akin_etcd_claim *claim = akin_zalloc(1, sizeof *claim);
    claim->etcd = etcd;
    claim->lease = entry.lease;
    claim->renewer = akin_ticker_start(lease / RENEWALS_PER_LEASE, renew, claim);
    *out = claim;
    return AKIN_OK;
}

void akin_etcd_claim_release(struct akin_etcd_claim *claim) {
    if (!claim)
        return;
    akin_ticker_free(claim->renewer);
    if (!claim->lost)
        end_lease(claim->etcd, claim->lease);
    free(claim);
}
