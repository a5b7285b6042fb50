#include "lib/base/parallel.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>

#include "lib/base/mem.h"
#include "lib/base/thread.h"

struct loop {
    akin_range_fn run;
    void *context;
    size_t count, grain;
    atomic_size_t next;
    unsigned helpers; /* pool threads inside the loop */
    struct loop *older;
};

/* The pool's threads live as long as the process, so their thread-local caches stay warm. */
static struct {
    pthread_mutex_t lock;
    pthread_cond_t posted, left;
    struct loop *loops;
    unsigned started;
} pool = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, PTHREAD_COND_INITIALIZER, NULL, 0};

static unsigned cores;

static void count_cores(void) {
    cpu_set_t set;
    cores = sched_getaffinity(0, sizeof set, &set) == 0 ? (unsigned)CPU_COUNT(&set) : 1;
    FILE *file = fopen("/sys/fs/cgroup/cpu.max", "re");
    if (!file)
        return;
    char line[64], *end;
    if (fgets(line, sizeof line, file)) {
        unsigned long quota = strtoul(line, &end, 10), period = strtoul(end, NULL, 10);
        if (quota && period)
            cores = (unsigned)AKIN_MIN(cores, (quota + period - 1) / period);
    }
    fclose(file);
}

unsigned akin_cores(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, count_cores);
    return cores;
}

static void work(struct loop *loop, unsigned worker) {
    for (size_t begin; (begin = atomic_fetch_add(&loop->next, loop->grain)) < loop->count;)
        loop->run(loop->context, begin, AKIN_MIN(begin + loop->grain, loop->count), worker);
}

static void *help(void *unused) {
    pthread_mutex_lock(&pool.lock);
    unsigned worker = ++pool.started;
    for (;;) {
        struct loop *loop = pool.loops;
        while (loop && atomic_load(&loop->next) >= loop->count)
            loop = loop->older;
        if (!loop) {
            pthread_cond_wait(&pool.posted, &pool.lock);
            continue;
        }
        loop->helpers++;
        pthread_mutex_unlock(&pool.lock);
        work(loop, worker);
        pthread_mutex_lock(&pool.lock);
        if (--loop->helpers == 0)
            pthread_cond_broadcast(&pool.left);
    }
    return unused;
}

static void start_pool(void) {
    for (unsigned i = 1; i < akin_cores(); i++)
        pthread_detach(akin_thread_start("akin-pool", help, NULL));
}

void akin_parallel(size_t count, size_t grain, akin_range_fn run, void *context) {
    struct loop loop = {.run = run, .context = context, .count = count, .grain = AKIN_MAX(grain, 1)};
    if (count <= loop.grain || akin_cores() == 1) {
        work(&loop, 0);
        return;
    }
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_pool);

    pthread_mutex_lock(&pool.lock);
    loop.older = pool.loops;
    pool.loops = &loop;
    pthread_cond_broadcast(&pool.posted);
    pthread_mutex_unlock(&pool.lock);

    work(&loop, 0);

    pthread_mutex_lock(&pool.lock);
    struct loop **link = &pool.loops;
    while (*link != &loop)
        link = &(*link)->older;
    *link = loop.older;
    while (loop.helpers)
        pthread_cond_wait(&pool.left, &pool.lock);
    pthread_mutex_unlock(&pool.lock);
}
