#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/escape.h"
#include "lib/base/limits.h"
#include "lib/base/mem.h"
#include "lib/http/exchange.h"

enum {
    MAX_CONNECTIONS = 1024, /* each has a thread, since handlers block */
    IDLE_SECONDS = 60,
    MAX_HELD_BYTES = 256 << 20, /* of all the bodies being received */
    SMALL_BODY_BYTES = 64 << 10,
    /* A refused body is read to its end, up to this size: most clients do not look for an answer before that. */
    MAX_DISCARDED_BYTES = 4 * AKIN_MAX_REQUEST_BYTES,
};

struct akin_http {
    struct akin_http_opts opts;
    struct MHD_Daemon *daemon;
    atomic_size_t requests, held_bytes;
    _Atomic bool cancelled;
};

struct request {
    struct akin_exchange exchange;
    size_t received;
    bool refused;
};

static const unsigned statuses[] = {
    [AKIN_OK] = 200,
    [AKIN_CANCELLED] = 503,
    [AKIN_UNKNOWN] = 500,
    [AKIN_INVALID] = 400,
    [AKIN_DEADLINE] = 504,
    [AKIN_NOT_FOUND] = 404,
    [AKIN_EXISTS] = 409,
    [AKIN_DENIED] = 403,
    [AKIN_EXHAUSTED] = 429,
    [AKIN_PRECONDITION] = 400,
    [AKIN_ABORTED] = 409,
    [AKIN_OUT_OF_RANGE] = 400,
    [AKIN_UNIMPLEMENTED] = 501,
    [AKIN_INTERNAL] = 500,
    [AKIN_UNAVAILABLE] = 503,
    [AKIN_DATA_LOSS] = 500,
    [AKIN_UNAUTHENTICATED] = 401,
};

static const char *const fixed_headers[][2] = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
     "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Referrer-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
};

enum akin_code akin_http_no_route(struct akin_exchange *exchange, const char *verbs) {
    if (!verbs)
        return akin_fail(&exchange->err, AKIN_NOT_FOUND, "there is no route %.200s", exchange->path);
    exchange->status = MHD_HTTP_METHOD_NOT_ALLOWED;
    exchange->allow = verbs;
    return akin_fail(&exchange->err, AKIN_UNIMPLEMENTED, "%.200s takes %s, not %.20s", exchange->path, verbs,
                     exchange->verb);
}

static enum akin_code answer_probe(struct akin_exchange *exchange) {
    bool fine = strcmp(exchange->path, "/healthz") == 0 ||
                akin_dispatcher_health(exchange->opts->dispatcher, "") == AKIN_SERVING;
    exchange->status = fine ? MHD_HTTP_OK : MHD_HTTP_SERVICE_UNAVAILABLE;
    exchange->content_type = "text/plain; charset=utf-8";
    akin_buf_text(&exchange->reply, fine                                                   ? "ok\n"
                                    : akin_dispatcher_draining(exchange->opts->dispatcher) ? "shutting down\n"
                                                                                           : "not ready\n");
    return AKIN_OK;
}

static enum akin_code answer_asset(struct akin_exchange *exchange) {
    const struct akin_asset *asset = exchange->opts->assets(exchange->path);
    exchange->content_type = asset->content_type;
    akin_buf_add(&exchange->reply, asset->bytes, asset->len);
    return AKIN_OK;
}

static enum akin_code route(struct akin_exchange *exchange) {
    const char *path = exchange->path;
    AKIN_TRY(akin_http_check_origin(exchange));
    if (strcmp(path, "/healthz") == 0 || strcmp(path, "/readyz") == 0)
        exchange->answer = answer_probe;
    else if (strcmp(path, "/metrics") == 0)
        exchange->answer = akin_http_metrics;
    else if (exchange->opts->assets && exchange->opts->assets(path))
        exchange->answer = answer_asset;
    else
        return akin_http_route_api(exchange);
    if (strcmp(exchange->verb, "GET") != 0)
        return akin_http_no_route(exchange, "GET");
    if (exchange->answer != akin_http_metrics)
        return AKIN_OK;
    struct akin_bytes authorization;
    AKIN_TRY(akin_http_credentials(exchange, &authorization));
    return akin_dispatcher_authorize(exchange->opts->dispatcher, AKIN_ACCESS_READ, authorization, &exchange->err);
}

static enum MHD_Result respond(struct akin_exchange *exchange, enum akin_code code) {
    if (exchange->endpoint)
        akin_dispatch_count(exchange->endpoint, code);
    if (code != AKIN_OK) {
        akin_buf_printf(&exchange->reply, "{\"error\":{\"code\":%d,\"status\":\"%s\",\"message\":", code,
                        akin_code_name(code));
        akin_json_string(&exchange->reply, akin_bytes_of(exchange->err.message));
        akin_buf_text(&exchange->reply, "}}\n");
    }
    /* The exchange, and so the reply, lives until the request is complete. */
    struct MHD_Response *response =
        MHD_create_response_from_buffer(exchange->reply.len, exchange->reply.data, MHD_RESPMEM_PERSISTENT);
    if (!response)
        return MHD_NO;
    MHD_add_response_header(response, "Content-Type", exchange->content_type);
    for (size_t i = 0; i < AKIN_COUNT(fixed_headers); i++)
        MHD_add_response_header(response, fixed_headers[i][0], fixed_headers[i][1]);
    if (exchange->allow)
        MHD_add_response_header(response, "Allow", exchange->allow);
    if (code == AKIN_UNAUTHENTICATED)
        MHD_add_response_header(response, "WWW-Authenticate", "Bearer");
    if (akin_dispatcher_draining(exchange->opts->dispatcher))
        MHD_add_response_header(response, "Connection", "close");
    enum MHD_Result result =
        MHD_queue_response(exchange->connection, exchange->status ? exchange->status : statuses[code], response);
    MHD_destroy_response(response);
    return result;
}

static void refuse_size(struct request *request, const char *how_much, unsigned long long bytes) {
    request->refused = true;
    request->exchange.status = MHD_HTTP_CONTENT_TOO_LARGE;
    akin_fail(&request->exchange.err, AKIN_EXHAUSTED, "the request is %s%llu bytes; the limit is %d (%d MiB)", how_much,
              bytes, AKIN_MAX_REQUEST_BYTES, AKIN_MAX_REQUEST_BYTES >> 20);
}

static enum MHD_Result begin(struct request *request) {
    struct akin_exchange *exchange = &request->exchange;
    const char *stated = akin_http_header(exchange, "Content-Length");
    unsigned long long length = stated ? strtoull(stated, NULL, 10) : 0;
    request->refused = route(exchange) != AKIN_OK;
    if (!request->refused && length > AKIN_MAX_REQUEST_BYTES)
        refuse_size(request, "", length);
    if (request->refused && (length > MAX_DISCARDED_BYTES || akin_http_header(exchange, "Expect")))
        return respond(exchange, exchange->err.code);
    return MHD_YES;
}

static void drop_body(struct akin_http *http, struct akin_exchange *exchange) {
    http->held_bytes -= exchange->body.len;
    akin_buf_free(&exchange->body);
}

static enum MHD_Result receive(struct akin_http *http, struct request *request, const char *bytes, size_t len) {
    struct akin_exchange *exchange = &request->exchange;
    request->received += len;
    if (!request->refused && request->received > AKIN_MAX_REQUEST_BYTES)
        refuse_size(request, "at least ", request->received);
    if (!request->refused && request->received > SMALL_BODY_BYTES && http->held_bytes > MAX_HELD_BYTES) {
        request->refused = true;
        akin_fail(&exchange->err, AKIN_EXHAUSTED,
                  "the server is overloaded: it is receiving %d MiB of requests; try again later",
                  MAX_HELD_BYTES >> 20);
    }
    if (request->refused) {
        drop_body(http, exchange);
        return request->received > MAX_DISCARDED_BYTES ? MHD_NO : MHD_YES;
    }
    http->held_bytes += len;
    akin_buf_add(&exchange->body, bytes, len);
    return MHD_YES;
}

static enum MHD_Result finish(struct akin_http *http, struct request *request) {
    struct akin_exchange *exchange = &request->exchange;
    /* The time that a handler takes is not the client's idleness. */
    MHD_set_connection_option(exchange->connection, MHD_CONNECTION_OPTION_TIMEOUT, 0U);
    enum akin_code code = request->refused ? exchange->err.code : exchange->answer(exchange);
    MHD_set_connection_option(exchange->connection, MHD_CONNECTION_OPTION_TIMEOUT, (unsigned)IDLE_SECONDS);
    drop_body(http, exchange);
    return respond(exchange, code);
}

/* Called once for the headers, once for each part of the body, and once more at its end. */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection, const char *path, const char *verb,
                                  const char *version, const char *bytes, size_t *len, void **state) {
    struct akin_http *http = context;
    (void)version;
    if (!*state) {
        struct request *request = *state = akin_zalloc(1, sizeof *request);
        request->exchange = (struct akin_exchange){.opts = &http->opts,
                                                   .connection = connection,
                                                   .verb = strcmp(verb, "HEAD") == 0 ? "GET" : verb,
                                                   .path = path,
                                                   .cancelled = &http->cancelled,
                                                   .content_type = "application/json"};
        http->requests++;
        return begin(request);
    }
    size_t part = *len;
    *len = 0;
    return part ? receive(http, *state, bytes, part) : finish(http, *state);
}

static void on_complete(void *context, struct MHD_Connection *connection, void **state,
                        enum MHD_RequestTerminationCode why) {
    struct akin_http *http = context;
    struct request *request = *state;
    (void)connection;
    (void)why;
    if (!request)
        return;
    drop_body(http, &request->exchange);
    akin_buf_free(&request->exchange.reply);
    akin_arena_free(&request->exchange.arena);
    free(request);
    *state = NULL;
    http->requests--;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the library sets the type */
static size_t leave_escaped(void *context, struct MHD_Connection *connection, char *text) {
    (void)context;
    (void)connection;
    return strlen(text);
}

static struct MHD_Daemon *start_daemon(struct akin_http *http, int fd) {
    const struct akin_tls *tls = &http->opts.tls;
    struct MHD_OptionItem with_tls[] = {
        {tls->cert ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, 0, (void *)tls->cert},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, (void *)tls->key},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"},
        {tls->ca ? MHD_OPTION_HTTPS_MEM_TRUST : MHD_OPTION_END, 0, (void *)tls->ca},
        {MHD_OPTION_END, 0, NULL},
    };
    unsigned flags =
        MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC | (tls->cert ? MHD_USE_TLS : 0);
    return MHD_start_daemon(flags, 0, NULL, NULL, on_request, http, MHD_OPTION_LISTEN_SOCKET, fd,
                            MHD_OPTION_NOTIFY_COMPLETED, on_complete, http, MHD_OPTION_UNESCAPE_CALLBACK, leave_escaped,
                            NULL, MHD_OPTION_CONNECTION_LIMIT, (unsigned)MAX_CONNECTIONS, MHD_OPTION_CONNECTION_TIMEOUT,
                            (unsigned)IDLE_SECONDS, MHD_OPTION_ARRAY, with_tls, MHD_OPTION_END);
}

enum akin_code akin_http_start(const struct akin_http_opts *opts, struct akin_http **out, struct akin_err *err) {
    struct akin_address address = opts->address;
    int fd;
    AKIN_TRY(akin_address_listen(&address, &fd, err));
    struct akin_http *http = akin_zalloc(1, sizeof *http);
    http->opts = *opts;
    http->opts.address = address;
    http->daemon = start_daemon(http, fd);
    if (!http->daemon) {
        free(http);
        return akin_fail(err, AKIN_INTERNAL, "cannot start the HTTP server on %s", address.text);
    }
    *out = http;
    return AKIN_OK;
}

const char *akin_http_address(const struct akin_http *http) {
    return http->opts.address.text;
}

void akin_http_stop(struct akin_http *http, int64_t deadline) {
    if (!http)
        return;
    int fd = MHD_quiesce_daemon(http->daemon);
    if (fd >= 0)
        shutdown(fd, SHUT_RDWR); /* refuses new connections; the library may use the number until it stops */
    while (http->requests && akin_now() < deadline)
        akin_sleep(5 * AKIN_MS);
    http->cancelled = true;
    MHD_stop_daemon(http->daemon);
    if (fd >= 0)
        close(fd);
    free(http);
}
