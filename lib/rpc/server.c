#include "lib/rpc/server.h"

#include <grpc/grpc_security.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/base/mem.h"
#include "lib/rpc/health.h"
#include "lib/rpc/incoming.h"

enum {
    /* With several calls asked for at once, a backlog inside gRPC drains faster than handlers run. */
    EXPECTED_CALLS = 16,
    OTHER_ROUTES = 3, /* two versions of reflection, and unknown methods */
    /* gRPC buffers a whole message before it checks the size; past this it resets streams instead. */
    BUFFER_BYTES = 1 << 30,
};

/* How long peers get to answer the goodbye, once no call is running. */
static const int64_t GOODBYE = 100 * AKIN_MS;

struct akin_server {
    struct akin_event shut_down; /* first, being a tag */
    bool is_shut_down;
    struct akin_intake intake;
    struct akin_arena arena;
    struct akin_route *routes;
    size_t route_count;
    struct akin_address address;
};

static grpc_server *create(int max_request_bytes) {
    grpc_resource_quota *quota = grpc_resource_quota_create("akin");
    grpc_resource_quota_resize(quota, BUFFER_BYTES);
    grpc_arg args[] = {
        AKIN_GRPC_INT(GRPC_ARG_MAX_RECEIVE_MESSAGE_LENGTH, max_request_bytes),
        {GRPC_ARG_POINTER, GRPC_ARG_RESOURCE_QUOTA, {.pointer = {quota, grpc_resource_quota_arg_vtable()}}},
        /* A compressed message is inflated before its size is checked. */
        AKIN_GRPC_INT(GRPC_COMPRESSION_CHANNEL_ENABLED_ALGORITHMS_BITSET, 1),
        /* Otherwise two servers share a port in silence. */
        AKIN_GRPC_INT(GRPC_ARG_ALLOW_REUSEPORT, 0),
        /* gRPC holds about 25 KB for a call before a lane can refuse it; further calls wait in the caller. */
        AKIN_GRPC_INT(GRPC_ARG_MAX_CONCURRENT_STREAMS, 1024),
        AKIN_GRPC_INT(GRPC_ARG_ENABLE_CHANNELZ, 0),
        AKIN_GRPC_INT(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, 20000),
        /* Callers may ping as often as they like: ours do so every second. */
        AKIN_GRPC_INT(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0),
        AKIN_GRPC_INT(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 100),
        AKIN_GRPC_INT(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1),
    };
    grpc_server *server = grpc_server_create(&(grpc_channel_args){AKIN_COUNT(args), args}, NULL);
    grpc_resource_quota_unref(quota);
    return server;
}

static enum akin_code bind_port(struct akin_server *server, const struct akin_tls *tls, struct akin_err *err) {
    /* Tried with a socket of our own first: gRPC does not say why it fails, and takes a name as bound once any of
     * its addresses is. */
    struct akin_address trial = server->address;
    int fd;
    AKIN_TRY(akin_address_listen(&trial, &fd, err));
    close(fd);

    grpc_ssl_pem_key_cert_pair pair = {tls->key, tls->cert};
    grpc_ssl_client_certificate_request_type callers =
        tls->ca ? GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY : GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE;
    grpc_server_credentials *credentials = tls->cert
                                               ? grpc_ssl_server_credentials_create_ex(tls->ca, &pair, 1, callers, NULL)
                                               : grpc_insecure_server_credentials_create();
    int port = grpc_server_add_http2_port(server->intake.server, server->address.text, credentials);
    grpc_server_credentials_release(credentials);
    if (port == 0)
        return akin_fail(err, AKIN_PRECONDITION, "cannot listen on %s; --log-level debug shows why",
                         server->address.text);
    akin_address_set_port(&server->address, (unsigned)port);
    return AKIN_OK;
}

static void refuse_unknown(struct akin_incoming *incoming) {
    struct akin_bytes path = akin_grpc_bytes(&incoming->details.method);
    struct akin_err err;
    akin_fail(&err, AKIN_UNIMPLEMENTED, "this server has no method %.*s; it serves %s", (int)AKIN_MIN(path.len, 200U),
              path.data, akin_dispatcher_endpoint(incoming->route->intake->dispatcher, 0)->descriptor->name);
    akin_incoming_fail(incoming, &err);
}

static void add_route(struct akin_server *server, const char *path, struct akin_route route) {
    route.intake = &server->intake;
    if (path)
        route.registered = grpc_server_register_method(
            server->intake.server, path, NULL,
            route.with_message ? GRPC_SRM_PAYLOAD_READ_INITIAL_BYTE_BUFFER : GRPC_SRM_PAYLOAD_NONE, 0);
    server->routes[server->route_count++] = route;
}

static void add_routes(struct akin_server *server) {
    size_t count = 0;
    while (akin_dispatcher_endpoint(server->intake.dispatcher, count))
        count++;
    server->routes = AKIN_NEW(&server->arena, struct akin_route, count + OTHER_ROUTES);
    for (size_t i = 0; i < count; i++) {
        struct akin_endpoint *endpoint = akin_dispatcher_endpoint(server->intake.dispatcher, i);
        struct akin_route unary = {.with_message = true, .begin = akin_unary_begin, .endpoint = endpoint};
        struct akin_route watch = {.with_message = true, .begin = akin_watch_begin};
        add_route(server, endpoint->path, strcmp(endpoint->path, AKIN_HEALTH_WATCH_PATH) == 0 ? watch : unary);
    }
    for (size_t i = 0; akin_reflection_services[i]; i++)
        add_route(server, akin_arena_printf(&server->arena, "/%s/ServerReflectionInfo", akin_reflection_services[i]),
                  (struct akin_route){.begin = akin_reflection_begin});
    add_route(server, NULL, (struct akin_route){.begin = refuse_unknown});
}

static void note_shutdown(struct akin_event *event, bool succeeded) {
    struct akin_server *server = (struct akin_server *)event;
    (void)succeeded;
    pthread_mutex_lock(&server->intake.lock);
    server->is_shut_down = true;
    pthread_cond_broadcast(&server->intake.fewer);
    pthread_mutex_unlock(&server->intake.lock);
}

static void destroy(struct akin_server *server) {
    grpc_server_destroy(server->intake.server);
    akin_grpc_queue_free(server->intake.queue);
    grpc_shutdown();
    akin_arena_free(&server->arena);
    free(server);
}

enum akin_code akin_server_start(const struct akin_server_opts *opts, struct akin_server **out, struct akin_err *err) {
    akin_grpc_init();
    struct akin_server *server = akin_zalloc(1, sizeof *server);
    struct akin_intake *intake = &server->intake;
    server->shut_down.handle = note_shutdown;
    server->address = opts->address;
    *intake = (struct akin_intake){.dispatcher = opts->dispatcher,
                                   .server = create(opts->max_request_bytes),
                                   .queue = grpc_completion_queue_create_for_next(NULL),
                                   .lock = PTHREAD_MUTEX_INITIALIZER,
                                   .fewer = PTHREAD_COND_INITIALIZER};
    if (bind_port(server, &opts->tls, err) != AKIN_OK) {
        destroy(server);
        return err->code;
    }
    grpc_server_register_completion_queue(intake->server, intake->queue, NULL);
    add_routes(server);
    grpc_server_start(intake->server);
    intake->watchers = akin_watchers_start(opts->dispatcher);
    intake->pollers = akin_pollers_start(intake->queue);
    for (size_t i = 0; i < server->route_count * EXPECTED_CALLS; i++)
        akin_incoming_expect(&server->routes[i % server->route_count]);
    *out = server;
    return AKIN_OK;
}

const char *akin_server_address(const struct akin_server *server) {
    return server->address.text;
}

void akin_server_stop(struct akin_server *server, int64_t deadline) {
    if (!server)
        return;
    struct akin_intake *intake = &server->intake;
    akin_dispatcher_drain(intake->dispatcher);
    akin_watchers_update(intake->watchers);

    pthread_mutex_lock(&intake->lock);
    intake->closed = true;
    akin_grpc_release(server);
    grpc_server_shutdown_and_notify(intake->server, intake->queue, server);
    /* Open streams and idle connections would hold the shutdown for as long as their callers liked. */
    int64_t goodbye = akin_now() + GOODBYE;
    while (!server->is_shut_down && akin_now() < (intake->unary ? deadline : goodbye))
        akin_wait_until(&intake->fewer, &intake->lock, intake->unary ? deadline : goodbye);
    if (intake->unary && !server->is_shut_down)
        akin_log(AKIN_WARN, "drain_timeout", "cancelling the calls still under way: %zu", intake->unary);
    pthread_mutex_unlock(&intake->lock);
    grpc_server_cancel_all_calls(intake->server);

    pthread_mutex_lock(&intake->lock);
    while (!server->is_shut_down || intake->live)
        pthread_cond_wait(&intake->fewer, &intake->lock);
    pthread_mutex_unlock(&intake->lock);
    akin_pollers_stop(intake->pollers);
    akin_watchers_free(intake->watchers);
    destroy(server);
}
