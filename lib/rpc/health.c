#include "lib/rpc/health.h"

#include "grpc/health/v1/health.pb-c.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/base/ticker.h"
#include "lib/rpc/incoming.h"

enum { MAX_WATCHERS = 10000 };

static const int64_t LOOK_INTERVAL = 100 * AKIN_MS;

static const Grpc__Health__V1__HealthCheckResponse__ServingStatus statuses[] = {
    [AKIN_SERVING] = GRPC__HEALTH__V1__HEALTH_CHECK_RESPONSE__SERVING_STATUS__SERVING,
    [AKIN_NOT_SERVING] = GRPC__HEALTH__V1__HEALTH_CHECK_RESPONSE__SERVING_STATUS__NOT_SERVING,
    [AKIN_NO_SUCH_SERVICE] = GRPC__HEALTH__V1__HEALTH_CHECK_RESPONSE__SERVING_STATUS__SERVICE_UNKNOWN,
};

static enum akin_code check(void *dispatcher, struct akin_call *call, const void *request, void *response) {
    const char *service = ((const Grpc__Health__V1__HealthCheckRequest *)request)->service;
    enum akin_health health = akin_dispatcher_health(dispatcher, service);
    if (health == AKIN_NO_SUCH_SERVICE)
        return akin_fail(call->err, AKIN_NOT_FOUND, "this server has no service \"%.200s\"", service);
    ((Grpc__Health__V1__HealthCheckResponse *)response)->status = statuses[health];
    return AKIN_OK;
}

struct akin_service akin_health_service(struct akin_dispatcher *dispatcher) {
    static const struct akin_method methods[] = {{.name = "Check", .handle = check, .access = AKIN_ACCESS_OPEN}};
    return (struct akin_service){&grpc__health__v1__health__descriptor, methods, AKIN_COUNT(methods), dispatcher, NULL};
}

struct watcher {
    struct akin_incoming *incoming;
    char *service; /* NULL if the server has none of the name asked for */
    bool sending, told;
    enum akin_health last;
    struct watcher *next;
};

struct akin_watchers {
    struct akin_dispatcher *dispatcher;
    struct akin_ticker *ticker;
    pthread_mutex_t lock;
    struct watcher *first;
    size_t count;
};

static void sent(struct akin_incoming *incoming, bool succeeded) {
    struct akin_watchers *watchers = incoming->route->intake->watchers;
    (void)succeeded; /* a failure cancels the call */
    pthread_mutex_lock(&watchers->lock);
    ((struct watcher *)incoming->state)->sending = false;
    pthread_mutex_unlock(&watchers->lock);
}

static void tell(const struct akin_watchers *watchers, struct watcher *watcher) {
    enum akin_health health =
        watcher->service ? akin_dispatcher_health(watchers->dispatcher, watcher->service) : AKIN_NO_SUCH_SERVICE;
    if (watcher->sending || (watcher->told && health == watcher->last))
        return;
    Grpc__Health__V1__HealthCheckResponse response = GRPC__HEALTH__V1__HEALTH_CHECK_RESPONSE__INIT;
    response.status = statuses[health];
    watcher->sending = watcher->told = true;
    watcher->last = health;
    akin_incoming_send(watcher->incoming, &response, sent);
}

void akin_watchers_update(struct akin_watchers *watchers) {
    pthread_mutex_lock(&watchers->lock);
    for (struct watcher **link = &watchers->first, *watcher; (watcher = *link);) {
        if (watcher->sending || !watcher->incoming->cancelled) {
            tell(watchers, watcher);
            link = &watcher->next;
            continue;
        }
        *link = watcher->next;
        watchers->count--;
        akin_incoming_drop(watcher->incoming);
        free(watcher->service);
        free(watcher);
    }
    pthread_mutex_unlock(&watchers->lock);
}

static void look(void *watchers, const _Atomic bool *stopping) {
    (void)stopping;
    akin_watchers_update(watchers);
}

struct akin_watchers *akin_watchers_start(struct akin_dispatcher *dispatcher) {
    struct akin_watchers *watchers = akin_alloc(1, sizeof *watchers);
    *watchers = (struct akin_watchers){.dispatcher = dispatcher, .lock = PTHREAD_MUTEX_INITIALIZER};
    watchers->ticker = akin_ticker_start(LOOK_INTERVAL, look, watchers);
    return watchers;
}

static enum akin_code add(struct akin_watchers *watchers, struct akin_incoming *incoming, const char *service,
                          struct akin_err *err) {
    bool known = akin_dispatcher_health(watchers->dispatcher, service) != AKIN_NO_SUCH_SERVICE;
    pthread_mutex_lock(&watchers->lock);
    bool room = watchers->count < MAX_WATCHERS;
    if (room) {
        struct watcher *watcher = akin_alloc(1, sizeof *watcher);
        *watcher = (struct watcher){incoming, known ? akin_strdup(service) : NULL, .next = watchers->first};
        incoming->state = watchers->first = watcher;
        watchers->count++;
        akin_incoming_hold(incoming);
        tell(watchers, watcher);
    }
    pthread_mutex_unlock(&watchers->lock);
    return room ? AKIN_OK : akin_fail(err, AKIN_EXHAUSTED, "%d callers are watching already", MAX_WATCHERS);
}

void akin_watch_begin(struct akin_incoming *incoming) {
    struct akin_arena arena = {0};
    struct akin_err err;
    Grpc__Health__V1__HealthCheckRequest *request;
    if (akin_incoming_request(incoming, &arena, &grpc__health__v1__health_check_request__descriptor, &request, &err) !=
            AKIN_OK ||
        add(incoming->route->intake->watchers, incoming, request->service, &err) != AKIN_OK)
        akin_incoming_fail(incoming, &err);
    akin_arena_free(&arena);
}

void akin_watchers_free(struct akin_watchers *watchers) {
    akin_ticker_free(watchers->ticker);
    free(watchers);
}
