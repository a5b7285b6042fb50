#include "lib/rpc/lane.h"

#include <semaphore.h>

enum { MAX_HELD_BYTES = 256 << 20 };

void akin_lane_init(struct akin_lane *lane, unsigned max_running, unsigned max_queued) {
    *lane = (struct akin_lane){PTHREAD_MUTEX_INITIALIZER, .max_running = max_running, .max_queued = max_queued};
}

enum akin_admission akin_lane_enter(struct akin_lane *lane, struct akin_ticket *ticket, struct akin_err *err) {
    enum akin_admission admission = AKIN_SHED;
    pthread_mutex_lock(&lane->lock);
    ticket->company = lane->running;
    if (lane->bytes + ticket->bytes > MAX_HELD_BYTES) {
        akin_fail(err, AKIN_EXHAUSTED,
                  "the server is overloaded: requests of this kind already hold %zu of %d MiB; "
                  "try again later",
                  lane->bytes >> 20, MAX_HELD_BYTES >> 20);
    } else if (lane->running < lane->max_running) {
        lane->running++;
        admission = AKIN_ADMITTED;
    } else if (lane->queued < lane->max_queued) {
        ticket->next = NULL;
        *(lane->queued++ ? &lane->last->next : &lane->first) = ticket;
        lane->last = ticket;
        admission = AKIN_QUEUED;
    } else {
        akin_fail(err, AKIN_EXHAUSTED,
                  "the server is overloaded: %u calls of this kind are running and %u are waiting; "
                  "try again later",
                  lane->running, lane->queued);
    }
    if (admission != AKIN_SHED)
        lane->bytes += ticket->bytes;
    pthread_mutex_unlock(&lane->lock);
    return admission;
}

static void post(void *turn) {
    sem_post(turn);
}

enum akin_code akin_lane_wait(struct akin_lane *lane, struct akin_ticket *ticket, struct akin_err *err) {
    sem_t turn;
    sem_init(&turn, 0, 0);
    ticket->resume = post;
    ticket->context = &turn;
    enum akin_admission admission = akin_lane_enter(lane, ticket, err);
    while (admission == AKIN_QUEUED && sem_wait(&turn) != 0)
        continue;
    ticket->context = NULL;
    sem_destroy(&turn);
    return admission == AKIN_SHED ? AKIN_EXHAUSTED : AKIN_OK;
}

void akin_lane_leave(struct akin_lane *lane, const struct akin_ticket *ticket) {
    pthread_mutex_lock(&lane->lock);
    lane->bytes -= ticket->bytes;
    struct akin_ticket *next = lane->first;
    if (next) {
        lane->first = next->next;
        lane->queued--;
    } else {
        lane->running--;
    }
    pthread_mutex_unlock(&lane->lock);
    if (next)
        next->resume(next->context);
}
