/* Decides when drift should start a rebuild. For one thread. */
#pragma once

#include "coordinator/state.h"

/* Start zeroed. */
struct akin_drift {
    size_t count;
    struct akin_trend *trends;
    int64_t look_at;
};

/* A collection to rebuild now, or 0. Asks the shards only if something was `written` through this coordinator, if
 * a rebuild is pending, or now and then for other coordinators' writes. */
uint64_t akin_drift_next(struct akin_drift *drift, const struct akin_task *task, bool written);

void akin_drift_free(struct akin_drift *drift);
