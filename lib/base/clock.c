#include "lib/base/clock.h"

#include <errno.h>
#include <time.h>

static struct timespec to_timespec(int64_t time) {
    return (struct timespec){.tv_sec = time / AKIN_SECOND, .tv_nsec = time % AKIN_SECOND};
}

int64_t akin_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * AKIN_SECOND + now.tv_nsec;
}

void akin_sleep(int64_t duration) {
    struct timespec left = to_timespec(duration);
    while (nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
}

bool akin_wait_until(pthread_cond_t *cond, pthread_mutex_t *mutex, int64_t deadline) {
    /* Not pthread_cond_clockwait, which the ThreadSanitizer of Debian 12 does not understand. */
    struct timespec wall;
    clock_gettime(CLOCK_REALTIME, &wall);
    struct timespec until = to_timespec(wall.tv_sec * AKIN_SECOND + wall.tv_nsec + (deadline - akin_now()));
    return pthread_cond_timedwait(cond, mutex, &until) == 0;
}
