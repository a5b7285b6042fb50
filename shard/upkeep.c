#include "shard/upkeep.h"

#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/base/mem.h"
#include "lib/base/thread.h"
#include "shard/merge.h"
#include "shard/sweep.h"

#define LOOK_AGAIN AKIN_SECOND
#define BACK_OFF (10 * AKIN_SECOND)

struct akin_upkeep {
    struct akin_shard *shard;
    pthread_t thread;
    atomic_bool stop;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    unsigned asked;
    bool hurry; /* set by a drain, and cleared when it may return */
};

struct outcome {
    unsigned now, later; /* chores left */
    bool failed;
};

static struct outcome do_chores(struct akin_upkeep *upkeep, unsigned chores, bool hurry) {
    struct outcome outcome = {0};
    struct akin_err err;
    if (chores & AKIN_CHORE_MERGE) {
        struct akin_merge_round round = {.hurry = hurry, .stop = &upkeep->stop};
        if (akin_merge_large(upkeep->shard, &round, &err) != AKIN_OK) {
            akin_log(AKIN_WARN, "merge_failed", "%s", err.message);
            outcome.failed = true;
        }
        outcome.now |= round.merged ? AKIN_CHORE_MERGE : 0;
        outcome.later |= round.deferred || outcome.failed ? AKIN_CHORE_MERGE : 0;
        chores |= round.repacked ? AKIN_CHORE_SWEEP : 0;
    }
    if (chores & AKIN_CHORE_SWEEP) {
        bool complete;
        if (akin_sweep(upkeep->shard, &complete, &err) != AKIN_OK) {
            akin_log(AKIN_WARN, "sweep_failed", "%s", err.message);
            outcome.failed = true;
            complete = false;
        }
        outcome.later |= complete ? 0 : AKIN_CHORE_SWEEP;
        akin_trim_heap();
    }
    return outcome;
}

/* Waits, with the lock, until there is reason for another round. After a failure, being asked is none. */
static void rest(struct akin_upkeep *upkeep, const struct outcome *outcome) {
    int64_t until = akin_now() + (outcome->failed ? BACK_OFF : LOOK_AGAIN);
    while (!upkeep->stop && !upkeep->hurry && (outcome->failed || !upkeep->asked)) {
        if (!outcome->later)
            pthread_cond_wait(&upkeep->changed, &upkeep->lock);
        else if (!akin_wait_until(&upkeep->changed, &upkeep->lock, until))
            break;
    }
}

static void *run(void *context) {
    struct akin_upkeep *upkeep = context;
    pthread_mutex_lock(&upkeep->lock);
    while (!upkeep->stop) {
        unsigned chores = upkeep->asked;
        bool hurry = upkeep->hurry;
        upkeep->asked = 0;
        pthread_mutex_unlock(&upkeep->lock);
        struct outcome outcome = do_chores(upkeep, chores, hurry);
        pthread_mutex_lock(&upkeep->lock);
        upkeep->asked |= outcome.now;
        if (hurry && (outcome.failed || !upkeep->asked)) {
            upkeep->hurry = false;
            pthread_cond_broadcast(&upkeep->changed);
        }
        rest(upkeep, &outcome);
        upkeep->asked |= outcome.later;
    }
    pthread_mutex_unlock(&upkeep->lock);
    return NULL;
}

struct akin_upkeep *akin_upkeep_start(struct akin_shard *shard) {
    struct akin_upkeep *upkeep = akin_zalloc(1, sizeof *upkeep);
    upkeep->shard = shard;
    pthread_mutex_init(&upkeep->lock, NULL);
    pthread_cond_init(&upkeep->changed, NULL);
    upkeep->thread = akin_thread_start("akin-upkeep", run, upkeep);
    return upkeep;
}

void akin_upkeep_wake(struct akin_upkeep *upkeep, unsigned chores) {
    pthread_mutex_lock(&upkeep->lock);
    upkeep->asked |= chores;
    pthread_cond_broadcast(&upkeep->changed);
    pthread_mutex_unlock(&upkeep->lock);
}

void akin_upkeep_drain(struct akin_upkeep *upkeep) {
    pthread_mutex_lock(&upkeep->lock);
    upkeep->hurry = true;
    pthread_cond_broadcast(&upkeep->changed);
    while (upkeep->hurry)
        pthread_cond_wait(&upkeep->changed, &upkeep->lock);
    pthread_mutex_unlock(&upkeep->lock);
}

void akin_upkeep_stop(struct akin_upkeep *upkeep) {
    if (!upkeep)
        return;
    upkeep->stop = true;
    akin_upkeep_wake(upkeep, 0);
    pthread_join(upkeep->thread, NULL);
    pthread_cond_destroy(&upkeep->changed);
    pthread_mutex_destroy(&upkeep->lock);
    free(upkeep);
}
