#include "lib/base/ticker.h"

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/base/thread.h"

struct akin_ticker {
    int64_t interval;
    akin_tick_fn tick;
    void *context;
    pthread_t thread;
    pthread_mutex_t mutex;
    pthread_cond_t wake;
    bool kicked;
    _Atomic bool stopping;
};

static void *run(void *argument) {
    struct akin_ticker *ticker = argument;
    while (!ticker->stopping) {
        ticker->tick(ticker->context, &ticker->stopping);
        int64_t next = akin_now() + ticker->interval;
        pthread_mutex_lock(&ticker->mutex);
        while (!ticker->kicked && akin_wait_until(&ticker->wake, &ticker->mutex, next))
            continue;
        ticker->kicked = false;
        pthread_mutex_unlock(&ticker->mutex);
    }
    return NULL;
}

struct akin_ticker *akin_ticker_start(int64_t interval, akin_tick_fn tick, void *context) {
    struct akin_ticker *ticker = akin_zalloc(1, sizeof *ticker);
    ticker->interval = interval;
    ticker->tick = tick;
    ticker->context = context;
    pthread_mutex_init(&ticker->mutex, NULL);
    pthread_cond_init(&ticker->wake, NULL);
    ticker->thread = akin_thread_start("akin-ticker", run, ticker);
    return ticker;
}

void akin_ticker_kick(struct akin_ticker *ticker) {
    pthread_mutex_lock(&ticker->mutex);
    ticker->kicked = true;
    pthread_cond_signal(&ticker->wake);
    pthread_mutex_unlock(&ticker->mutex);
}

void akin_ticker_stop(struct akin_ticker *ticker) {
    if (!ticker || ticker->stopping)
        return;
    ticker->stopping = true;
    akin_ticker_kick(ticker);
    pthread_join(ticker->thread, NULL);
}

void akin_ticker_free(struct akin_ticker *ticker) {
    if (!ticker)
        return;
    akin_ticker_stop(ticker);
    pthread_cond_destroy(&ticker->wake);
    pthread_mutex_destroy(&ticker->mutex);
    free(ticker);
}
