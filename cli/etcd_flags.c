#include "cli/etcd_flags.h"

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/rpc/address.h"

#define SHORTEST_LEASE (500 * AKIN_MS)
#define LONGEST_LEASE (600 * AKIN_SECOND)

static size_t list_endpoints(const struct akin_args *args, const char ***out) {
    struct akin_strings named = akin_arg_list(args, "etcd");
    size_t count = named.count + args->operand_count;
    *out = AKIN_NEW(args->arena, const char *, count);
    for (size_t i = 0; i < count; i++)
        (*out)[i] = i < named.count ? named.items[i] : args->operands[i - named.count];
    return count;
}

static enum akin_code refuse_without_etcd(struct akin_args *args, const char *const *names, struct akin_err *err) {
    for (; *names; names++)
        if (akin_arg_origin(args, *names) == AKIN_FROM_FLAG)
            return akin_usage(args, err, "--%s needs --etcd", *names);
    return AKIN_OK;
}

enum akin_code akin_etcd_flags_check(struct akin_args *args, const char *const *dependents, struct akin_err *err) {
    static const char *const own[] = {"etcd-prefix", "etcd-ca", "etcd-cert", "etcd-key", "lease", NULL};
    if (!akin_uses_etcd(args)) {
        AKIN_TRY(refuse_without_etcd(args, own, err));
        return refuse_without_etcd(args, dependents, err);
    }
    const char **endpoints;
    for (size_t i = 0, count = list_endpoints(args, &endpoints); i < count; i++) {
        struct akin_address address;
        if (akin_address_parse(endpoints[i], &address, err) != AKIN_OK)
            return akin_usage(args, err, "--etcd takes HOST:PORT, with no scheme; \"%.200s\" is not that",
                              endpoints[i]);
    }
    bool has_cert = akin_arg_text(args, "etcd-cert") != NULL, has_key = akin_arg_text(args, "etcd-key") != NULL;
    if (has_cert != has_key || (has_cert && !akin_arg_text(args, "etcd-ca")))
        return akin_usage(args, err, "--etcd-cert and --etcd-key go together, and need --etcd-ca");
    int64_t lease = akin_arg_duration(args, "lease");
    if (lease < SHORTEST_LEASE || lease > LONGEST_LEASE)
        return akin_usage(args, err, "--lease is %g s; use 500ms to 10m", (double)lease / AKIN_SECOND);
    return AKIN_OK;
}

enum akin_code akin_etcd_flags_open(const struct akin_args *args, struct akin_etcd **out, struct akin_err *err) {
    const char **endpoints;
    size_t count = list_endpoints(args, &endpoints);
    struct akin_etcd_opts opts = {
        .endpoints = endpoints,
        .endpoint_count = count,
        .prefix = akin_arg_text(args, "etcd-prefix"),
        .tls = {.tls_ca = akin_arg_text(args, "etcd-ca"),
                .tls_cert = akin_arg_text(args, "etcd-cert"),
                .tls_key = akin_arg_text(args, "etcd-key")},
        .timeout = AKIN_MAX(akin_arg_duration(args, "lease") / 3, AKIN_SECOND),
    };
    return akin_etcd_open(&opts, out, err);
}
