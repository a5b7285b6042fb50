#include "lib/rpc/pollers.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

#include "lib/base/log.h"
#include "lib/base/mem.h"
#include "lib/base/parallel.h"
#include "lib/rpc/core.h"

struct akin_pollers {
    grpc_completion_queue *queue;
    unsigned wanted;       /* more than this many at the queue only wake each other */
    atomic_uint available; /* threads at the queue, on their way there, or in a brief event */
    pthread_mutex_t lock;
    pthread_cond_t needed;
    unsigned parked, summoned;
    bool stopping;
    pthread_t *threads;
    size_t count, capacity;
};

static void park_if_spare(struct akin_pollers *pollers) {
    unsigned available = pollers->available;
    if (available <= pollers->wanted)
        return;
    pthread_mutex_lock(&pollers->lock);
    if (atomic_compare_exchange_strong(&pollers->available, &available, available - 1)) {
        pollers->parked++;
        while (!pollers->summoned && !pollers->stopping)
            pthread_cond_wait(&pollers->needed, &pollers->lock);
        pollers->summoned -= pollers->summoned > 0;
    }
    pthread_mutex_unlock(&pollers->lock);
}

static void *poll_queue(void *context) {
    struct akin_pollers *pollers = context;
    for (grpc_event event; (event = akin_grpc_next(pollers->queue, 0)).type != GRPC_QUEUE_SHUTDOWN;) {
        struct akin_event *tag = event.tag;
        tag->handle(tag, event.success);
        park_if_spare(pollers);
    }
    return NULL;
}

static void summon(struct akin_pollers *pollers) {
    pthread_mutex_lock(&pollers->lock);
    pollers->available++;
    if (pollers->parked) {
        pollers->parked--;
        pollers->summoned++;
        pthread_cond_signal(&pollers->needed);
    } else {
        pollers->threads = akin_grow(pollers->threads, &pollers->capacity, pollers->count + 1, sizeof(pthread_t));
        int failure = pthread_create(&pollers->threads[pollers->count], NULL, poll_queue, pollers);
        if (failure) {
            pollers->available--;
            akin_log(AKIN_ERROR, "thread_failed", "cannot start a thread: %s", strerror(failure));
        }
        pollers->count += !failure;
    }
    pthread_mutex_unlock(&pollers->lock);
}

struct akin_pollers *akin_pollers_start(grpc_completion_queue *queue) {
    struct akin_pollers *pollers = akin_alloc(1, sizeof *pollers);
    *pollers = (struct akin_pollers){.queue = queue,
                                     .wanted = AKIN_MAX(2U, akin_cores() / 2),
                                     .lock = PTHREAD_MUTEX_INITIALIZER,
                                     .needed = PTHREAD_COND_INITIALIZER};
    for (unsigned i = 0; i < pollers->wanted; i++)
        summon(pollers);
    return pollers;
}

void akin_pollers_step_out(struct akin_pollers *pollers) {
    if (--pollers->available == 0)
        summon(pollers);
}

void akin_pollers_step_in(struct akin_pollers *pollers) {
    pollers->available++;
}

void akin_pollers_stop(struct akin_pollers *pollers) {
    pthread_mutex_lock(&pollers->lock);
    pollers->stopping = true;
    pthread_cond_broadcast(&pollers->needed);
    pthread_mutex_unlock(&pollers->lock);
    grpc_completion_queue_shutdown(pollers->queue);
    for (size_t i = 0; i < pollers->count; i++)
        pthread_join(pollers->threads[i], NULL);
    free(pollers->threads);
    free(pollers);
}
