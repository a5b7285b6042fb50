/* Threads for background work. */
#pragma once

#include <pthread.h>

/* Starts a thread that takes no signals but its own faults, or aborts. `name`, at most 15 bytes, shows in top
 * and perf. */
pthread_t akin_thread_start(const char *name, void *(*run)(void *), void *context);
