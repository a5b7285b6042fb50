/* Admission control. Each method has a lane that runs a few calls, queues some more and refuses the rest, so no
 * kind of call can starve another or wait on one behind it. Thread-safe. */
#pragma once

#include <pthread.h>
#include <stddef.h>

#include "lib/base/err.h"

/* A call's place in a lane. It must not move until the call has left. */
struct akin_ticket {
    size_t bytes;                  /* the size of its request */
    void (*resume)(void *context); /* runs once, on the thread of a call that leaves, if the call had to wait */
    void *context;
    unsigned company; /* out: the calls that were running when it came */
    struct akin_ticket *next;
};

struct akin_lane {
    pthread_mutex_t lock;
    unsigned max_running, max_queued;
    unsigned running, queued;
    size_t bytes;
    struct akin_ticket *first, *last;
};

enum akin_admission { AKIN_ADMITTED, AKIN_QUEUED, AKIN_SHED };

void akin_lane_init(struct akin_lane *lane, unsigned max_running, unsigned max_queued);

/* Never blocks. AKIN_SHED fills err. A call that is admitted or resumed must leave. */
enum akin_admission akin_lane_enter(struct akin_lane *lane, struct akin_ticket *ticket, struct akin_err *err);

/* The same, for a thread that can afford to wait its turn. */
enum akin_code akin_lane_wait(struct akin_lane *lane, struct akin_ticket *ticket, struct akin_err *err);

void akin_lane_leave(struct akin_lane *lane, const struct akin_ticket *ticket);
