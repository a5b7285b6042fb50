/* A thread that runs a function at intervals, and sooner when asked. Thread-safe. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct akin_ticker;

/* `stopping` turns true when the ticker is being stopped; it suits akin_call.cancelled. */
typedef void (*akin_tick_fn)(void *context, const _Atomic bool *stopping);

/* The first run starts at once, and each later one `interval` nanoseconds after the one before ended. */
struct akin_ticker *akin_ticker_start(int64_t interval, akin_tick_fn tick, void *context);

/* Makes a run start as soon as the current one, if any, has ended. */
void akin_ticker_kick(struct akin_ticker *ticker);

/* Waits for the current run. The ticker may still be kicked, to no effect. Accepts NULL. */
void akin_ticker_stop(struct akin_ticker *ticker);

/* Stops it first. Accepts NULL. */
void akin_ticker_free(struct akin_ticker *ticker);
