/* Monotonic time in nanoseconds. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#define AKIN_MS INT64_C(1000000)
#define AKIN_SECOND INT64_C(1000000000)

int64_t akin_now(void);
void akin_sleep(int64_t duration);

/* pthread_cond_wait that gives up at a time of akin_now(); false if it did. */
bool akin_wait_until(pthread_cond_t *cond, pthread_mutex_t *mutex, int64_t deadline);
