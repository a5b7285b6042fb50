#include "cli/client.h"

#include <string.h>

#include "cli/embedded.h"
#include "cli/format.h"
#include "cli/terminal.h"
#include "lib/base/clock.h"
#include "lib/base/limits.h"
#include "lib/pb/message.h"

const struct akin_flag akin_client_flags[] = {
    {"server", .type = AKIN_FLAG_TEXT, .value = "HOST:PORT", .help = "the server to call",
     .fallback = "127.0.0.1:7700"},
    {"data", .type = AKIN_FLAG_PATH, .value = "DIR", .help = "open this data folder instead, with no server"},
    {"shards", .type = AKIN_FLAG_UINT, .value = "N", .help = "shards in a new data folder", .fallback = "1", .min = 1,
     .max = AKIN_SLOTS},
    {"no-auto-rebuild", .help = "with --data, do not rebuild a model that has drifted"},
    {"timeout", .type = AKIN_FLAG_DURATION, .value = "TIME", .help = "give up on a call after this long, such as 30s"},
    {"token-file", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "send the token in this file"},
    {"tls-ca", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "use TLS, and trust these PEM certificates"},
    {"tls-cert", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "this client's certificate, for mutual TLS"},
    {"tls-key", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "its private key"},
    {"tls-server-name", .type = AKIN_FLAG_TEXT, .value = "NAME",
     .help = "the name in the server's certificate, if not HOST"},
    {0},
};

static enum akin_code open_folder(const struct akin_args *args, enum akin_folder folder, struct akin_client *client,
                                  struct akin_err *err) {
    struct akin_embedded_opts opts = {
        .folder = akin_arg_text(args, "data"),
        .create = folder == AKIN_CREATE_FOLDER,
        .shards = akin_arg_given(args, "shards") ? (unsigned)akin_arg_uint(args, "shards") : 0,
        .auto_rebuild = !akin_arg_switch(args, "no-auto-rebuild"),
    };
    AKIN_TRY(akin_embedded_open(&opts, &client->embedded, err));
    client->channel = akin_channel_direct(akin_embedded_service(client->embedded), opts.folder);
    return AKIN_OK;
}

static enum akin_code open_server(struct akin_args *args, struct akin_client *client, struct akin_err *err) {
    struct akin_channel_opts opts = {
        .tls_ca = akin_arg_text(args, "tls-ca"),
        .tls_cert = akin_arg_text(args, "tls-cert"),
        .tls_key = akin_arg_text(args, "tls-key"),
        .tls_server_name = akin_arg_text(args, "tls-server-name"),
        .token_file = akin_arg_text(args, "token-file"),
        .patient = true,
    };
    if (!opts.tls_cert != !opts.tls_key)
        return akin_usage(args, err, "--tls-cert and --tls-key go together");
    if (!opts.tls_ca && (opts.tls_cert || opts.tls_server_name))
        return akin_usage(args, err, "--%s needs --tls-ca, which turns TLS on",
                          opts.tls_cert ? "tls-cert" : "tls-server-name");
    return akin_channel_open(&akin__v1__akin_service__descriptor, akin_arg_text(args, "server"), &opts,
                             &client->channel, err);
}

enum akin_code akin_connect(struct akin_args *args, enum akin_folder folder, struct akin_err *err) {
    enum akin_origin data = akin_arg_origin(args, "data"), server = akin_arg_origin(args, "server");
    if (data == server && data == AKIN_FROM_FLAG)
        return akin_usage(args, err, "give --server or --data, not both");
    if (data == server && data == AKIN_FROM_VARIABLE)
        return akin_usage(args, err, "AKIN_SERVER and AKIN_DATA are both set; choose with --server or --data");

    struct akin_client *client = AKIN_NEW(args->arena, struct akin_client, 1);
    client->timeout = akin_arg_duration(args, "timeout");
    client->default_server = data == server;
    AKIN_TRY(data > server ? open_folder(args, folder, client, err) : open_server(args, client, err));
    args->client = client;
    return AKIN_OK;
}

enum akin_code akin_client_call(const struct akin_client *client, struct akin_arena *arena, const char *method,
                                const void *request, void *response, struct akin_err *err) {
    struct akin_call call = {
        .arena = arena, .err = err, .deadline = client->timeout ? akin_now() + client->timeout : 0};
    enum akin_code code = akin_rpc_call(&call, client->channel, method, request, response);
    if (code == AKIN_UNAVAILABLE && client->default_server && strstr(err->message, akin_channel_name(client->channel)))
        return akin_fail(err, code, "%s. Start a server with 'akin serve', or give --server or --data", err->message);
    if (code == AKIN_DEADLINE && client->timeout)
        return akin_err_wrap(err, "no answer within --timeout (%s)", akin_format_duration(client->timeout).text);
    return code;
}

enum akin_code akin_client_describe(const struct akin_client *client, struct akin_arena *arena, const char *collection,
                                    Akin__V1__DescribeCollectionResponse **response, struct akin_err *err) {
    Akin__V1__DescribeCollectionRequest *request = AKIN_PB(arena, describe_collection_request);
    request->collection = akin_arena_strdup(arena, collection);
    return akin_client_call(client, arena, "DescribeCollection", request, response, err);
}

enum akin_code akin_client_settings(const struct akin_client *client, struct akin_arena *arena, const char *collection,
                                    Akin__V1__Collection **out, struct akin_err *err) {
    Akin__V1__ListCollectionsResponse *list;
    AKIN_TRY(akin_client_call(client, arena, "ListCollections", AKIN_PB(arena, list_collections_request), &list, err));
    for (size_t i = 0; i < list->n_collections; i++) {
        if (strcmp(list->collections[i]->name, collection) == 0) {
            *out = list->collections[i];
            return AKIN_OK;
        }
    }
    /* For the service's own words on an unknown name. */
    Akin__V1__DescribeCollectionResponse *described;
    AKIN_TRY(akin_client_describe(client, arena, collection, &described, err));
    *out = described->collection;
    return AKIN_OK;
}

void akin_client_warm(const struct akin_client *client, const char *collection) {
    if (!client->embedded)
        return;
    struct akin_arena arena = {0};
    struct akin_err ignored; /* the search reports what matters */
    Akin__V1__ListTopicsRequest *request = AKIN_PB(&arena, list_topics_request);
    request->collection = akin_arena_strdup(&arena, collection);
    request->limit = 1;
    akin_client_call(client, &arena, "ListTopics", request, NULL, &ignored);
    akin_arena_free(&arena);
}

/* Draws a rebuild's progress from a thread of its own, while the command's thread waits in the call. */
struct watcher {
    const struct akin_client *client;
    const char *collection;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool done;
    double furthest; /* a rebuild that is about to end reports 0 again */
};

static void draw_rebuild(struct watcher *watcher) {
    struct akin_arena arena = {0};
    struct akin_err ignored; /* the Rebuild call reports what matters */
    Akin__V1__DescribeCollectionResponse *response;
    if (akin_client_describe(watcher->client, &arena, watcher->collection, &response, &ignored) == AKIN_OK &&
        response->stats && response->stats->rebuild && response->stats->rebuild->fraction >= watcher->furthest) {
        watcher->furthest = response->stats->rebuild->fraction;
        akin_progress("Building", watcher->furthest, "%s", response->stats->rebuild->phase);
    }
    akin_arena_free(&arena);
}

static void *watch_rebuild(void *context) {
    struct watcher *watcher = context;
    pthread_mutex_lock(&watcher->lock);
    while (!watcher->done) {
        if (!akin_wait_until(&watcher->changed, &watcher->lock, akin_now() + 150 * AKIN_MS))
            draw_rebuild(watcher);
    }
    pthread_mutex_unlock(&watcher->lock);
    return NULL;
}

enum akin_code akin_client_rebuild(const struct akin_client *client, struct akin_arena *arena,
                                   const Akin__V1__RebuildRequest *request, Akin__V1__RebuildResponse **response,
                                   struct akin_err *err) {
    struct watcher watcher = {client, request->collection, PTHREAD_MUTEX_INITIALIZER,
                              .changed = PTHREAD_COND_INITIALIZER};
    pthread_t thread;
    bool watched = akin_progress_visible() && pthread_create(&thread, NULL, watch_rebuild, &watcher) == 0;
    enum akin_code code = akin_client_call(client, arena, "Rebuild", request, response, err);
    if (watched) {
        pthread_mutex_lock(&watcher.lock);
        watcher.done = true;
        pthread_cond_signal(&watcher.changed);
        pthread_mutex_unlock(&watcher.lock);
        pthread_join(thread, NULL);
        akin_progress_end();
    }
    return code;
}

enum akin_code akin_client_settle(const struct akin_client *client, const char *collection, struct akin_err *err) {
    if (!client->embedded)
        return AKIN_OK;
    struct akin_arena arena = {0};
    Akin__V1__RebuildRequest *request = AKIN_PB(&arena, rebuild_request);
    request->collection = akin_arena_strdup(&arena, collection);
    request->only_if_due = true;
    enum akin_code code = akin_client_rebuild(client, &arena, request, NULL, err);
    akin_arena_free(&arena);
    return code == AKIN_OK ? code : akin_err_wrap(err, "the changes are stored, but the rebuild after them failed");
}

void akin_client_close(struct akin_client *client) {
    if (!client)
        return;
    akin_channel_free(client->channel);
    akin_embedded_close(client->embedded);
}
