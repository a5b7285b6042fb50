#include "coordinator/drift.h"

#include "coordinator/stats.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

/* A bulk load passes the threshold again and again, so a due rebuild waits for writes to pause, up to a point. */
#define PAUSE (2 * AKIN_SECOND)
#define LONGEST_WAIT (60 * AKIN_SECOND)
#define IDLE_LOOK (15 * AKIN_SECOND)
/* While rebuilds leave a collection due at the same generation, they are failing, and come ever more rarely. */
#define FIRST_BACK_OFF (5 * AKIN_SECOND)
#define LONGEST_BACK_OFF (300 * AKIN_SECOND)

struct akin_trend {
    uint64_t collection, generation, changes;
    int64_t changed_at, due_since;
    int64_t back_off, not_before;
};

static struct akin_trend trend_of(const struct akin_drift *drift, const struct akin_collection *collection) {
    for (size_t i = 0; i < drift->count; i++)
        if (drift->trends[i].collection == collection->uid &&
            drift->trends[i].generation == collection->state->generation)
            return drift->trends[i];
    return (struct akin_trend){.collection = collection->uid, .generation = collection->state->generation};
}

/* Moves the trend on, and tells whether its rebuild should start. */
static bool ripe(struct akin_trend *trend, uint64_t changes, bool due, int64_t now) {
    if (changes != trend->changes)
        trend->changed_at = now;
    trend->changes = changes;
    if (!due || !trend->due_since)
        trend->due_since = due ? now : 0;
    return due && now >= trend->not_before &&
           (now - trend->changed_at >= PAUSE || now - trend->due_since >= LONGEST_WAIT);
}

uint64_t akin_drift_next(struct akin_drift *drift, const struct akin_task *task, bool written) {
    struct akin_survey survey;
    if (written)
        drift->look_at = 0;
    if (task->catalog->count == 0 || akin_now() < drift->look_at || akin_survey(task, AKIN_PRIMARY, &survey) != AKIN_OK)
        return 0;
    int64_t now = akin_now();
    uint64_t chosen = 0;
    struct akin_trend *trends = akin_alloc(task->catalog->count, sizeof *trends);
    drift->look_at = now + IDLE_LOOK;
    for (size_t i = 0; i < task->catalog->count; i++) {
        const struct akin_collection *collection = &task->catalog->collections[i];
        struct akin_trend *trend = &trends[i];
        uint64_t changes;
        const Akin__V1__CollectionStats *stats = akin_survey_stats(task, &survey, collection, &changes);
        *trend = trend_of(drift, collection);
        if (ripe(trend, changes, stats->rebuild_due, now) && !stats->rebuild && !chosen) {
            chosen = collection->uid;
            trend->back_off = AKIN_MIN(AKIN_MAX(2 * trend->back_off, FIRST_BACK_OFF), LONGEST_BACK_OFF);
            trend->not_before = now + trend->back_off;
        }
        if (stats->rebuild_due)
            drift->look_at = 0;
    }
    free(drift->trends);
    drift->trends = trends;
    drift->count = task->catalog->count;
    return chosen;
}

void akin_drift_free(struct akin_drift *drift) {
    free(drift->trends);
}
