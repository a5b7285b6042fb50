#include "cli/host.h"

#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "akin/v1/akin.pb-c.h"
#include "cli/console.h"
#include "lib/base/clock.h"
#include "lib/base/limits.h"
#include "lib/base/log.h"
#include "lib/base/mem.h"
#include "lib/base/parallel.h"
#include "lib/base/thread.h"
#include "lib/base/ticker.h"
#include "lib/http/server.h"
#include "lib/rpc/server.h"

const struct akin_flag akin_host_flags[] = {
    {"tls-cert", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "serve TLS with this PEM certificate chain"},
    {"tls-key", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "its private key"},
    {"tls-client-ca", .type = AKIN_FLAG_PATH, .value = "FILE",
     .help = "demand of callers a certificate signed by one of these"},
    {"read-token-file", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "tokens, one a line, that may read"},
    {"write-token-file", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "tokens that may read and write"},
    {"insecure", .help = "listen beyond loopback without TLS or a token"},
    {"allow-host", .type = AKIN_FLAG_TEXT, .value = "NAME", .commas = true,
     .help = "a name under which a proxy offers the HTTP port"},
    {"max-running", .type = AKIN_FLAG_UINT, .value = "N", .min = 1, .max = 4096,
     .help = "calls of one method to run at once, if not 4 a core and at least 16"},
    {"max-queued", .type = AKIN_FLAG_UINT, .value = "N", .fallback = "256", .max = 1000000,
     .help = "calls of one method that may wait; more are refused"},
    {"drain-delay", .type = AKIN_FLAG_DURATION, .value = "TIME", .fallback = "0s",
     .help = "after SIGTERM, go on answering this long while not ready"},
    {"drain-timeout", .type = AKIN_FLAG_DURATION, .value = "TIME", .fallback = "20s",
     .help = "then give running calls this long to end"},
    {"slow-query", .type = AKIN_FLAG_DURATION, .value = "TIME", .fallback = "500ms",
     .help = "log reads that take longer; 0 logs none"},
    {"log-format", .type = AKIN_FLAG_TEXT, .choices = "text|json", .fallback = "text", .help = "the form of log lines"},
    {"log-level", .type = AKIN_FLAG_TEXT, .choices = "debug|info|warn|error", .fallback = "info",
     .help = "the least that is logged"},
    {0},
};

struct akin_host {
    struct akin_args *args;
    bool is_shard;
    struct akin_dispatcher *dispatcher;
    struct akin_server *grpc;
    struct akin_http *http;
    struct akin_ticker *starting; /* runs until the data is loaded */
    int64_t asked_to_stop, drain_deadline;
};

static sigset_t stop_signals(bool with_term) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGINT);
    if (with_term)
        sigaddset(&set, SIGTERM);
    return set;
}

/* Loading cannot be interrupted and may take minutes. A store is made to survive an end at any moment, so a signal
 * waits only a little for the orderly way. */
static void watch_start(void *context, const _Atomic bool *stopping) {
    struct akin_host *host = context;
    sigset_t pending;
    (void)stopping;
    sigpending(&pending);
    if (!sigismember(&pending, SIGTERM) && !sigismember(&pending, SIGINT))
        return;
    if (!host->asked_to_stop) {
        host->asked_to_stop = akin_now();
    } else if (akin_now() - host->asked_to_stop > 2 * AKIN_SECOND) {
        akin_log(AKIN_INFO, "draining", "asked to stop while still starting");
        _exit(0);
    }
}

static void prepare_process(const struct akin_args *args) {
    const char *name = akin_arg_text(args, "log-level");
    enum akin_level level = AKIN_DEBUG;
    while (level < AKIN_ERROR && strcmp(name, akin_level_name(level)) != 0)
        level++;
    akin_log_setup(level, strcmp(akin_arg_text(args, "log-format"), "json") == 0);
    /* Every later thread inherits the mask, which leaves the signals to akin_host_wait. */
    sigset_t signals = stop_signals(true);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    /* With the usual 1,024 descriptors, connections would take those that the store needs. */
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

static bool declares(const struct akin_args *args, const char *name) {
    const struct akin_flag *flag;
    for (size_t i = 0; (flag = akin_command_flag(args->command, i)); i++)
        if (strcmp(flag->name, name) == 0)
            return true;
    return false;
}

static enum akin_code check_tls_flags(struct akin_args *args, struct akin_err *err) {
    static const char *const needs[][2] = {
        {"tls-cert", "tls-key"},         {"tls-key", "tls-cert"},         {"tls-client-ca", "tls-cert"},
        {"cluster-cert", "cluster-key"}, {"cluster-key", "cluster-cert"}, {"cluster-cert", "tls-ca"},
        {"tls-server-name", "tls-ca"},
    };
    for (size_t i = 0; i < AKIN_COUNT(needs); i++)
        if (declares(args, needs[i][0]) && akin_arg_text(args, needs[i][0]) && !akin_arg_text(args, needs[i][1]))
            return akin_usage(args, err, "--%s needs --%s", needs[i][0], needs[i][1]);
    return AKIN_OK;
}

static enum akin_code read_address(const struct akin_host *host, const char *flag, struct akin_address *address,
                                   struct akin_err *err) {
    struct akin_args *args = host->args;
    if (akin_address_parse(akin_arg_text(args, flag), address, err) != AKIN_OK)
        return akin_usage(args, err, "--%s: %s", flag, err->message);
    bool has_token = host->is_shard ? akin_arg_text(args, "cluster-token-file") != NULL
                                    : akin_arg_text(args, "read-token-file") || akin_arg_text(args, "write-token-file");
    if (akin_host_is_loopback(address->host) || (has_token && akin_arg_text(args, "tls-cert")))
        return AKIN_OK;
    if (!akin_arg_switch(args, "insecure"))
        return akin_usage(
            args, err,
            "--%s %s is not loopback, so it needs TLS (--tls-cert, --tls-key) and a token (--%s-token-file), "
            "or --insecure",
            flag, address->text, host->is_shard ? "cluster" : "write");
    akin_log(AKIN_WARN, "insecure", "%s is open to the network without %s", address->text,
             has_token ? "TLS" : "a token");
    return AKIN_OK;
}

static enum akin_code open_dispatcher(struct akin_host *host, const ProtobufCServiceDescriptor *const *services,
                                      struct akin_err *err) {
    const struct akin_args *args = host->args;
    unsigned max_running = (unsigned)akin_arg_uint(args, "max-running");
    struct akin_dispatcher_opts opts = {
        .services = services,
        .read_token_file = akin_arg_text(args, "read-token-file"),
        .write_token_file = akin_arg_text(args, "write-token-file"),
        .cluster_token_file = host->is_shard ? akin_arg_text(args, "cluster-token-file") : NULL,
        /* Well above the cores, since handlers also wait for shards and for the disk. */
        .max_running = max_running ? max_running : AKIN_MAX(16U, 4 * akin_cores()),
        .max_queued = (unsigned)akin_arg_uint(args, "max-queued"),
        .slow_query = akin_arg_duration(args, "slow-query"),
    };
    if (host->is_shard && !opts.cluster_token_file && (opts.read_token_file || opts.write_token_file))
        return akin_usage(host->args, err,
                          "on a shard, read and write tokens open only /metrics; give --cluster-token-file too");
    return akin_dispatcher_open(&opts, &host->dispatcher, err);
}

static enum akin_code start_http(struct akin_host *host, struct akin_http_opts *opts, struct akin_err *err) {
    struct akin_strings hosts = akin_arg_list(host->args, "allow-host");
    opts->dispatcher = host->dispatcher;
    opts->assets = host->is_shard ? NULL : akin_console_asset;
    opts->hosts = hosts.items;
    opts->host_count = hosts.count;
    enum akin_code code = akin_http_start(opts, &host->http, err);
    if (code == AKIN_OK || akin_arg_given(host->args, "http"))
        return code;
    /* A second server on the machine should not fail over a port that nobody asked for. */
    akin_log(AKIN_WARN, "no_http", "%s; choose another with --http", err->message);
    return AKIN_OK;
}

static enum akin_code start_servers(struct akin_host *host, const ProtobufCServiceDescriptor *const *services,
                                    struct akin_err *err) {
    struct akin_args *args = host->args;
    struct akin_server_opts grpc = {.max_request_bytes =
                                        host->is_shard ? AKIN_MAX_INNER_BYTES : AKIN_MAX_REQUEST_BYTES};
    struct akin_http_opts http = {0};
    bool with_http = akin_arg_text(args, "http") && strcmp(akin_arg_text(args, "http"), "off") != 0;
    struct akin_tls paths = {akin_arg_text(args, "tls-cert"), akin_arg_text(args, "tls-key"),
                             akin_arg_text(args, "tls-client-ca")};
    AKIN_TRY(check_tls_flags(args, err));
    AKIN_TRY(read_address(host, "listen", &grpc.address, err));
    if (with_http)
        AKIN_TRY(read_address(host, "http", &http.address, err));
    AKIN_TRY(akin_tls_read(args->arena, &paths, &grpc.tls, err));
    AKIN_TRY(open_dispatcher(host, services, err));
    grpc.dispatcher = host->dispatcher;
    http.tls = grpc.tls;
    AKIN_TRY(akin_server_start(&grpc, &host->grpc, err));
    if (with_http)
        AKIN_TRY(start_http(host, &http, err));
    akin_log(AKIN_INFO, "listening", "gRPC on %s", akin_server_address(host->grpc));
    if (host->http)
        akin_log(AKIN_INFO, "listening", "HTTP on %s://%s", paths.cert ? "https" : "http",
                 akin_http_address(host->http));
    return AKIN_OK;
}

enum akin_code akin_host_start(struct akin_args *args, const ProtobufCServiceDescriptor *const *services,
                               struct akin_host **out, struct akin_err *err) {
    prepare_process(args);
    struct akin_host *host = akin_alloc(1, sizeof *host);
    *host = (struct akin_host){.args = args, .is_shard = services[0] != &akin__v1__akin_service__descriptor};
    host->starting = akin_ticker_start(100 * AKIN_MS, watch_start, host);
    if (start_servers(host, services, err) != AKIN_OK) {
        akin_host_stop(host);
        return err->code;
    }
    *out = host;
    return AKIN_OK;
}

const char *akin_host_address(const struct akin_host *host) {
    return akin_server_address(host->grpc);
}

void akin_host_attach(struct akin_host *host, const struct akin_service *service) {
    akin_dispatcher_attach(host->dispatcher, service);
}

void akin_host_wait(struct akin_host *host) {
    akin_ticker_stop(host->starting);
    akin_log(AKIN_INFO, "started", "akin %s %s has loaded its data", AKIN_VERSION, host->args->command->name);
    sigset_t signals = stop_signals(true);
    int received = 0;
    sigwait(&signals, &received);
    akin_dispatcher_drain(host->dispatcher);
    akin_log(AKIN_INFO, "draining", "got %s; finishing the calls under way", received == SIGINT ? "SIGINT" : "SIGTERM");
    /* Another Ctrl-C ends the process at once, which loses nothing that was acknowledged. */
    signals = stop_signals(false);
    pthread_sigmask(SIG_UNBLOCK, &signals, NULL);
    akin_sleep(akin_arg_duration(host->args, "drain-delay"));
}

static void *stop_http(void *context) {
    struct akin_host *host = context;
    akin_http_stop(host->http, host->drain_deadline);
    return NULL;
}

void akin_host_stop(struct akin_host *host) {
    if (!host)
        return;
    akin_ticker_free(host->starting);
    host->drain_deadline = akin_now() + akin_arg_duration(host->args, "drain-timeout");
    /* Together, as the calls of one may be queued behind those of the other. */
    pthread_t thread = akin_thread_start("stop-http", stop_http, host);
    akin_server_stop(host->grpc, host->drain_deadline);
    pthread_join(thread, NULL);
    akin_dispatcher_free(host->dispatcher);
    free(host);
}

struct akin_channel_opts akin_host_channel_opts(const struct akin_args *args) {
    struct akin_channel_opts opts = {.tls_ca = akin_arg_text(args, "tls-ca"),
                                     .tls_server_name = akin_arg_text(args, "tls-server-name"),
                                     .token_file = akin_arg_text(args, "cluster-token-file")};
    bool separate = akin_arg_text(args, "cluster-cert") != NULL;
    if (opts.tls_ca) {
        opts.tls_cert = akin_arg_text(args, separate ? "cluster-cert" : "tls-cert");
        opts.tls_key = akin_arg_text(args, separate ? "cluster-key" : "tls-key");
    }
    return opts;
}
