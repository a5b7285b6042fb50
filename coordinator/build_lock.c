#include "coordinator/build_lock.h"

#include "lib/base/clock.h"

#define LOCK_POLL (200 * AKIN_MS)

enum akin_code akin_build_try_lock(struct akin_coordinator *coordinator, struct akin_call *call) {
    if (atomic_exchange(&coordinator->has_build_lock, true))
        return akin_fail(call->err, AKIN_ABORTED, "a rebuild or a reshard is running");
    enum akin_code code = coordinator->store->lock(coordinator->store, call);
    coordinator->has_build_lock = code == AKIN_OK;
    return code;
}

enum akin_code akin_build_lock(struct akin_coordinator *coordinator, struct akin_call *call) {
    enum akin_code code;
    while ((code = akin_build_try_lock(coordinator, call)) == AKIN_ABORTED) {
        AKIN_TRY(akin_call_check(call));
        akin_sleep(LOCK_POLL);
    }
    return code;
}

void akin_build_unlock(struct akin_coordinator *coordinator) {
    coordinator->store->unlock(coordinator->store);
    coordinator->has_build_lock = false;
}
