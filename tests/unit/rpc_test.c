/* Real gRPC on loopback, with handlers that the tests can hold up. */
#include <errno.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "akin/v1/akin.pb-c.h"
#include "grpc/health/v1/health.pb-c.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "lib/rpc/channel.h"
#include "lib/rpc/server.h"
#include "tests/unit/unit.h"

enum { RUNNING = 2, QUEUED = 3, REQUEST_BYTES = 1 << 20 };

static const int64_t PATIENCE = 60 * AKIN_SECOND;

#define WAIT_FOR(condition)                                                        \
    for (int64_t limit = akin_now() + PATIENCE; !(condition); akin_sleep(AKIN_MS)) \
    assert_true(akin_now() < limit)

struct peer {
    struct akin_service service;
    struct akin_dispatcher *dispatcher;
    struct akin_server *server;
    struct akin_channel *channel, *health;
    struct peer *next; /* where Search is passed on to */
    atomic_int entered, interrupted;
    _Atomic int64_t deadline;
    atomic_bool released;
};

static struct peer front, back;
static struct akin_arena arena;
static struct akin_err err;

static enum akin_code hold(void *self, struct akin_call *call, const void *request, void *response) {
    struct peer *peer = self;
    if (peer->next)
        return akin_rpc_call(call, peer->next->channel, "Search", request, NULL);
    peer->deadline = call->deadline;
    peer->entered++;
    while (!peer->released && akin_call_check(call) == AKIN_OK)
        akin_sleep(AKIN_MS);
    peer->interrupted += !peer->released;
    return peer->released ? AKIN_OK : call->err->code;
}

static enum akin_code echo(void *self, struct akin_call *call, const void *request, void *response) {
    const Akin__V1__GetRequest *asked = request;
    Akin__V1__GetResponse *reply = response;
    reply->n_missing = asked->n_ids;
    reply->missing = asked->ids;
    return *asked->collection ? akin_fail(call->err, AKIN_UNAVAILABLE, "no %s", asked->collection) : AKIN_OK;
}

static const struct akin_method methods[] = {{"Search", hold}, {"Get", echo}};

static void listen_on(struct peer *peer, const char *address) {
    static const ProtobufCServiceDescriptor *const services[] = {&akin__v1__akin_service__descriptor, NULL};
    *peer = (struct peer){.service = {services[0], methods, AKIN_COUNT(methods), peer}};
    struct akin_dispatcher_opts limits = {.services = services, .max_running = RUNNING, .max_queued = QUEUED};
    assert_int_equal(akin_dispatcher_open(&limits, &peer->dispatcher, &err), AKIN_OK);
    struct akin_server_opts opts = {.dispatcher = peer->dispatcher, .max_request_bytes = REQUEST_BYTES};
    assert_int_equal(akin_address_parse(address, &opts.address, &err), AKIN_OK);
    assert_int_equal(akin_server_start(&opts, &peer->server, &err), AKIN_OK);
    const char *bound = akin_server_address(peer->server);
    struct akin_channel_opts patient = {.patient = true};
    assert_int_equal(akin_channel_open(services[0], bound, &patient, &peer->channel, &err), AKIN_OK);
    assert_int_equal(akin_channel_open(&grpc__health__v1__health__descriptor, bound, &patient, &peer->health, &err),
                     AKIN_OK);
}

static void stop(struct peer *peer, int64_t grace) {
    akin_server_stop(peer->server, akin_now() + grace);
    peer->server = NULL;
}

static void close_peer(struct peer *peer) {
    stop(peer, 0);
    akin_channel_free(peer->channel);
    akin_channel_free(peer->health);
    akin_dispatcher_free(peer->dispatcher);
}

static int start_peers(void **state) {
    listen_on(&front, "127.0.0.1:0");
    listen_on(&back, "127.0.0.1:0");
    front.next = &back;
    akin_dispatcher_attach(front.dispatcher, &front.service);
    akin_dispatcher_attach(back.dispatcher, &back.service);
    return 0;
}

static int stop_peers(void **state) {
    close_peer(&front);
    close_peer(&back);
    akin_arena_free(&arena);
    return 0;
}

static struct akin_call *plain_call(void) {
    static struct akin_call call = {.arena = &arena, .err = &err};
    return &call;
}

static Akin__V1__GetRequest *get_request(char *collection, size_t id_bytes) {
    Akin__V1__GetRequest *request = AKIN_PB(&arena, get_request);
    request->collection = collection;
    request->n_ids = 1;
    request->ids = AKIN_NEW(&arena, char *, 1);
    request->ids[0] = memset(AKIN_NEW(&arena, char, id_bytes + 1), 'x', id_bytes);
    return request;
}

static bool is_serving(const struct peer *peer) {
    Grpc__Health__V1__HealthCheckResponse *response;
    void *request = akin_pb_new(&arena, &grpc__health__v1__health_check_request__descriptor);
    assert_int_equal(akin_rpc_call(plain_call(), peer->health, "Check", request, &response), AKIN_OK);
    return response->status == GRPC__HEALTH__V1__HEALTH_CHECK_RESPONSE__SERVING_STATUS__SERVING;
}

/* Searches that run on a thread of their own. */
struct searches {
    struct akin_channel *channel;
    size_t count;
    int64_t deadline;
    atomic_bool cancelled;
    pthread_t thread;
    size_t outcomes[AKIN_UNAUTHENTICATED + 1];
};

static void *run_searches(void *context) {
    struct searches *searches = context;
    struct akin_arena own = {0};
    struct akin_err unused;
    struct akin_call call = {&own, &unused, searches->deadline, &searches->cancelled};
    struct akin_rpc *rpcs = AKIN_NEW(&own, struct akin_rpc, searches->count);
    for (size_t i = 0; i < searches->count; i++)
        rpcs[i] = (struct akin_rpc){searches->channel, "Search", AKIN_PB(&own, search_request)};
    akin_rpc_fanout(&call, rpcs, searches->count, 0);
    for (size_t i = 0; i < searches->count; i++)
        searches->outcomes[rpcs[i].err.code]++;
    akin_arena_free(&own);
    return NULL;
}

static void begin(struct searches *searches) {
    assert_int_equal(pthread_create(&searches->thread, NULL, run_searches, searches), 0);
}

static void one_request_reaches_every_kind_of_peer(void **state) {
    struct akin_channel *direct = akin_channel_direct(&back.service, "here");
    const void *request = get_request("", 300000);
    struct akin_rpc rpcs[] = {
        {front.channel, "Get", request}, {direct, "Get", request}, {back.channel, "Get", request}};
    akin_rpc_fanout(plain_call(), rpcs, AKIN_COUNT(rpcs), PATIENCE);
    for (size_t i = 0; i < AKIN_COUNT(rpcs); i++) {
        assert_int_equal(rpcs[i].err.code, AKIN_OK);
        assert_int_equal(strlen(((Akin__V1__GetResponse *)rpcs[i].response)->missing[0]), 300000);
    }
    akin_channel_free(direct);
}

static void errors_arrive_as_they_were_made(void **state) {
    assert_int_equal(akin_rpc_call(plain_call(), back.channel, "Get", get_request("caf\xc3\xa9 100%\n", 1), NULL),
                     AKIN_UNAVAILABLE);
    assert_string_equal(err.message, "no caf\xc3\xa9 100%\n");
    assert_int_equal(akin_rpc_call(plain_call(), back.channel, "Get", get_request("\xff", 1), NULL), AKIN_INVALID);
    assert_non_null(strstr(err.message, "collection is not UTF-8"));
    assert_int_equal(akin_rpc_call(plain_call(), back.channel, "Get", get_request("", REQUEST_BYTES), NULL),
                     AKIN_EXHAUSTED);
    assert_non_null(strstr(err.message, "1048576"));
    assert_int_equal(akin_rpc_call(plain_call(), back.channel, "Status", AKIN_PB(&arena, status_request), NULL),
                     AKIN_UNIMPLEMENTED);
}

static void a_deadline_reaches_the_second_hop(void **state) {
    struct searches distant = {front.channel, 1, akin_now() + 10 * PATIENCE};
    begin(&distant);
    WAIT_FOR(back.entered == 1);
    /* gRPC rounds a timeout up to three digits. */
    assert_in_range(back.deadline, distant.deadline - PATIENCE, distant.deadline + PATIENCE);

    struct searches near = {front.channel, 1, akin_now() + 100 * AKIN_MS};
    run_searches(&near);
    assert_int_equal(near.outcomes[AKIN_DEADLINE], 1);
    WAIT_FOR(back.interrupted == back.entered - 1);
    back.released = true;
    pthread_join(distant.thread, NULL);
    assert_int_equal(distant.outcomes[AKIN_OK], 1);
}

static void cancellation_reaches_the_second_hop(void **state) {
    struct searches searches = {front.channel, RUNNING};
    begin(&searches);
    WAIT_FOR(back.entered == RUNNING);
    searches.cancelled = true;
    pthread_join(searches.thread, NULL);
    assert_int_equal(searches.outcomes[AKIN_CANCELLED], RUNNING);
    WAIT_FOR(back.interrupted == RUNNING);
}

static void overload_is_shed_and_starves_nothing_else(void **state) {
    struct searches searches = {back.channel, 50};
    begin(&searches);
    struct akin_endpoint *search = akin_dispatcher_find(back.dispatcher, "/akin.v1.AkinService/Search");
    WAIT_FOR(search->outcomes[AKIN_EXHAUSTED] == 50 - RUNNING - QUEUED && back.entered == RUNNING);
    assert_true(is_serving(&back));
    assert_int_equal(akin_rpc_call(plain_call(), back.channel, "Get", get_request("", 1), NULL), AKIN_OK);
    assert_int_equal(back.entered, RUNNING);
    back.released = true;
    pthread_join(searches.thread, NULL);
    assert_int_equal(searches.outcomes[AKIN_OK], RUNNING + QUEUED);
    assert_int_equal(searches.outcomes[AKIN_EXHAUSTED], 50 - RUNNING - QUEUED);
}

static void a_lane_bounds_the_bytes_that_it_holds(void **state) {
    struct akin_lane lane;
    akin_lane_init(&lane, 100, 100);
    struct akin_ticket big = {.bytes = 200 << 20}, second = big, small = {.bytes = 100};
    assert_int_equal(akin_lane_enter(&lane, &big, &err), AKIN_ADMITTED);
    assert_int_equal(akin_lane_enter(&lane, &second, &err), AKIN_SHED);
    assert_int_equal(akin_lane_enter(&lane, &small, &err), AKIN_ADMITTED);
    akin_lane_leave(&lane, &big);
    assert_int_equal(akin_lane_enter(&lane, &second, &err), AKIN_ADMITTED);
}

static void *release_once_draining(void *unused) {
    while (!akin_dispatcher_draining(back.dispatcher))
        akin_sleep(AKIN_MS);
    akin_sleep(300 * AKIN_MS); /* past the time that idle connections are given */
    back.released = true;
    return unused;
}

static void stopping_lets_running_and_queued_calls_finish(void **state) {
    struct searches searches = {back.channel, RUNNING + QUEUED + 1};
    begin(&searches);
    WAIT_FOR(akin_dispatcher_find(back.dispatcher, "/akin.v1.AkinService/Search")->outcomes[AKIN_EXHAUSTED] == 1);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, release_once_draining, NULL), 0);
    stop(&back, PATIENCE);
    pthread_join(thread, NULL);
    pthread_join(searches.thread, NULL);
    assert_int_equal(searches.outcomes[AKIN_OK], RUNNING + QUEUED);
}

static void a_peer_that_stops_is_unavailable_until_it_returns(void **state) {
    struct searches searches = {front.channel, 1};
    begin(&searches);
    WAIT_FOR(back.entered == 1);
    stop(&back, 0);
    pthread_join(searches.thread, NULL);
    assert_int_equal(searches.outcomes[AKIN_UNAVAILABLE], 1);
    const char *address = akin_channel_name(back.channel);
    assert_int_equal(akin_rpc_call(plain_call(), back.channel, "Get", get_request("", 1), NULL), AKIN_UNAVAILABLE);
    assert_non_null(strstr(err.message, address));

    struct peer again;
    listen_on(&again, address);
    assert_false(is_serving(&again));
    assert_int_equal(akin_rpc_call(plain_call(), again.channel, "Get", get_request("", 1), NULL), AKIN_UNAVAILABLE);
    assert_non_null(strstr(err.message, "still loading"));
    akin_dispatcher_attach(again.dispatcher, &again.service);
    assert_true(is_serving(&again));
    WAIT_FOR(akin_rpc_call(plain_call(), back.channel, "Get", get_request("", 1), NULL) == AKIN_OK);
    close_peer(&again);
}

static void a_port_in_use_is_an_error(void **state) {
    struct akin_server_opts opts = {.dispatcher = back.dispatcher};
    assert_int_equal(akin_address_parse(akin_server_address(back.server), &opts.address, &err), AKIN_OK);
    struct akin_server *second;
    assert_int_equal(akin_server_start(&opts, &second, &err), AKIN_PRECONDITION);
    assert_non_null(strstr(err.message, "already in use"));
}

static atomic_int spoiled_connects;

/* Stands in for libc's, so that gRPC finds another errno than the one that the kernel gave. */
int connect(int fd, const void *address, unsigned length) {
    long result = syscall(SYS_connect, fd, address, length);
    if (result < 0 && errno == EINPROGRESS && spoiled_connects > 0) {
        spoiled_connects--;
        errno = ENOENT;
    }
    return (int)result;
}

static void a_connection_that_grpc_gives_up_by_mistake_is_tried_again(void **state) {
    spoiled_connects = 1;
    assert_true(is_serving(&back));
    assert_int_equal(spoiled_connects, 0);

    spoiled_connects = 1000;
    enum akin_code code = akin_rpc_call(plain_call(), back.channel, "Get", get_request("", 1), NULL);
    spoiled_connects = 0;
    assert_int_equal(code, AKIN_UNAVAILABLE);
    assert_non_null(strstr(err.message, "cannot connect"));
}

static void addresses_are_checked(void **state) {
    struct akin_address address;
    static const char *const bad[] = {"",       "7700", ":7700", "host",    "host:",          "host:65536", "host:-1",
                                      "::1:80", "[::1", "[::1]", "[::1]80", "http://host:80", "a b:1",      "host:80 "};
    for (size_t i = 0; i < AKIN_COUNT(bad); i++)
        assert_int_equal(akin_address_parse(bad[i], &address, &err), AKIN_INVALID);
    assert_int_equal(akin_address_parse("[::1]:080", &address, &err), AKIN_OK);
    assert_string_equal(address.text, "[::1]:80");
    assert_true(akin_host_is_loopback(address.host) && akin_host_is_loopback("127.8.0.1") &&
                akin_host_is_loopback("localhost"));
    assert_false(akin_host_is_loopback("0.0.0.0") || akin_host_is_loopback("::") ||
                 akin_host_is_loopback("127.0.0.1.example"));
}

#define WITH_PEERS(test) cmocka_unit_test_setup_teardown(test, start_peers, stop_peers)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_PEERS(one_request_reaches_every_kind_of_peer),
        WITH_PEERS(errors_arrive_as_they_were_made),
        WITH_PEERS(a_deadline_reaches_the_second_hop),
        WITH_PEERS(cancellation_reaches_the_second_hop),
        WITH_PEERS(overload_is_shed_and_starves_nothing_else),
        WITH_PEERS(stopping_lets_running_and_queued_calls_finish),
        WITH_PEERS(a_peer_that_stops_is_unavailable_until_it_returns),
        WITH_PEERS(a_connection_that_grpc_gives_up_by_mistake_is_tried_again),
        WITH_PEERS(a_port_in_use_is_an_error),
        cmocka_unit_test(a_lane_bounds_the_bytes_that_it_holds),
        cmocka_unit_test(addresses_are_checked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
