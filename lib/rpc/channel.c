#include <grpc/grpc_security.h>

#include "lib/base/limits.h"
#include "lib/base/mem.h"
#include "lib/rpc/address.h"
#include "lib/rpc/outgoing.h"
#include "lib/rpc/secret.h"

static struct akin_channel *new_channel(const ProtobufCServiceDescriptor *descriptor, const char *name) {
    struct akin_channel *channel = akin_zalloc(1, sizeof *channel);
    channel->name = akin_arena_strdup(&channel->arena, name);
    channel->descriptor = descriptor;
    return channel;
}

struct akin_channel *akin_channel_direct(const struct akin_service *service, const char *name) {
    struct akin_channel *channel = new_channel(service->descriptor, name);
    channel->service = service;
    return channel;
}

static enum akin_code read_secrets(struct akin_channel *channel, const struct akin_channel_opts *opts,
                                   struct akin_tls *pem, struct akin_err *err) {
    if (!opts->tls_ca && (opts->tls_cert || opts->tls_server_name))
        return akin_fail(err, AKIN_INVALID, "TLS to %s needs the certificate of the authority to trust", channel->name);
    struct akin_tls paths = {opts->tls_cert, opts->tls_key, opts->tls_ca};
    AKIN_TRY(akin_tls_read(&channel->arena, &paths, pem, err));
    struct akin_tokens tokens;
    AKIN_TRY(akin_tokens_read(&channel->arena, opts->token_file, &tokens, err));
    if (tokens.count)
        channel->authorization = akin_arena_printf(&channel->arena, "Bearer %s", tokens.tokens[0]);
    return AKIN_OK;
}

static grpc_channel *create(const char *target, const struct akin_channel_opts *opts, struct akin_tls *pem) {
    grpc_arg args[] = {
        AKIN_GRPC_INT(GRPC_ARG_MAX_RECEIVE_MESSAGE_LENGTH, AKIN_MAX_INNER_BYTES),
        /* A compressed message is inflated before its size is checked. */
        AKIN_GRPC_INT(GRPC_COMPRESSION_CHANNEL_ENABLED_ALGORITHMS_BITSET, 1),
        /* http_proxy would apply even to loopback. */
        AKIN_GRPC_INT(GRPC_ARG_ENABLE_HTTP_PROXY, 0),
        /* Callers know which calls may be repeated, and on which replica. */
        AKIN_GRPC_INT(GRPC_ARG_ENABLE_RETRIES, 0),
        AKIN_GRPC_INT(GRPC_ARG_ENABLE_CHANNELZ, 0),
        AKIN_GRPC_INT(GRPC_ARG_SERVICE_CONFIG_DISABLE_RESOLUTION, 1),
        AKIN_GRPC_INT(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1),
        /* Finds a peer within a second of its return, also on a new address. */
        AKIN_GRPC_INT(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100),
        AKIN_GRPC_INT(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 500),
        AKIN_GRPC_INT(GRPC_ARG_DNS_MIN_TIME_BETWEEN_RESOLUTIONS_MS, 1000),
        /* Despite its name, the time that one attempt to connect may take. */
        AKIN_GRPC_INT(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, opts->patient ? 10000 : 3000),
        AKIN_GRPC_INT(GRPC_ARG_DNS_ARES_QUERY_TIMEOUT_MS, opts->patient ? 10000 : 3000),
        /* Without pings a frozen peer holds a call until its deadline. */
        AKIN_GRPC_INT(GRPC_ARG_KEEPALIVE_TIME_MS, opts->patient ? 10000 : 1000),
        AKIN_GRPC_INT(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, opts->patient ? 20000 : 3000),
        AKIN_GRPC_INT(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0),
        /* Last, as it is optional. */
        {GRPC_ARG_STRING, GRPC_SSL_TARGET_NAME_OVERRIDE_ARG, {.string = (char *)opts->tls_server_name}},
    };
    grpc_ssl_pem_key_cert_pair pair = {pem->key, pem->cert};
    grpc_channel_credentials *credentials =
        pem->ca ? grpc_ssl_credentials_create(pem->ca, pem->key ? &pair : NULL, NULL, NULL)
                : grpc_insecure_credentials_create();
    grpc_channel_args all = {AKIN_COUNT(args) - (opts->tls_server_name ? 0 : 1), args};
    grpc_channel *channel = grpc_channel_create(target, credentials, &all);
    grpc_channel_credentials_release(credentials);
    return channel;
}

enum akin_code akin_channel_open(const ProtobufCServiceDescriptor *descriptor, const char *address,
                                 const struct akin_channel_opts *opts, struct akin_channel **out,
                                 struct akin_err *err) {
    struct akin_address parsed;
    AKIN_TRY(akin_address_parse(address, &parsed, err));
    static const struct akin_channel_opts plain;
    opts = opts ? opts : &plain;
    struct akin_channel *channel = new_channel(descriptor, address);
    struct akin_tls pem = {0};
    if (read_secrets(channel, opts, &pem, err) != AKIN_OK) {
        akin_channel_free(channel);
        return err->code;
    }
    akin_grpc_init();
    /* The scheme is spelled out, so that a host named "unix" or "dns" is a host. */
    channel->grpc = create(akin_arena_printf(&channel->arena, "dns:///%s", address), opts, &pem);
    channel->registered = AKIN_NEW(&channel->arena, void *, descriptor->n_methods);
    for (unsigned i = 0; i < descriptor->n_methods; i++) {
        const char *path = akin_arena_printf(&channel->arena, "/%s/%s", descriptor->name, descriptor->methods[i].name);
        channel->registered[i] = grpc_channel_register_call(channel->grpc, path, NULL, NULL);
    }
    *out = channel;
    return AKIN_OK;
}

const char *akin_channel_name(const struct akin_channel *channel) {
    return channel->name;
}

void akin_channel_free(struct akin_channel *channel) {
    if (!channel)
        return;
    if (channel->grpc) {
        grpc_channel_destroy(channel->grpc);
        grpc_shutdown();
    }
    akin_arena_free(&channel->arena);
    free(channel);
}
