#include "coordinator/coordinator.h"

#include <string.h>

#include "akin/v1/shard.pb-c.h"
#include "cli/etcd_flags.h"
#include "cli/host.h"
#include "coordinator/etcd.h"
#include "lib/base/clock.h"
#include "lib/base/limits.h"
#include "lib/rpc/address.h"
#include "lib/store/folder.h"

static const struct akin_flag flags[] = {
    {"listen", .type = AKIN_FLAG_TEXT, .value = "HOST:PORT", .help = "serve gRPC here", .required = true},
    {"data", .type = AKIN_FLAG_PATH, .value = "DIR", .help = "the folder of the catalog, made if missing"},
    {"shard", .type = AKIN_FLAG_TEXT, .value = "HOST:PORT", .commas = true,
     .help = "a shard; give them in the same order at every start"},
    AKIN_ETCD_FLAGS,
    {"groups", .type = AKIN_FLAG_UINT, .value = "N", .min = 1, .max = AKIN_SLOTS,
     .help = "with --etcd: the shard groups of a new cluster; 'akin reshard' changes the number later"},
    {"replicas", .type = AKIN_FLAG_UINT, .value = "R", .fallback = "1", .min = 1, .max = AKIN_MAX_REPLICAS,
     .help = "with --etcd: the members that a group needs in sync to count as healthy"},
    {"no-auto-rebuild", .help = "do not rebuild a model that has drifted"},
    AKIN_CLUSTER_FLAGS,
    {0},
};

/* `--shard A B` reads as `--shard A --shard B`. */
static enum akin_code list_shards(struct akin_args *args, struct akin_strings *out, struct akin_err *err) {
    struct akin_strings named = akin_arg_list(args, "shard");
    if (!akin_arg_text(args, "data") || named.count == 0)
        return akin_usage(args, err, "give --data and at least one --shard, or --etcd and --groups");
    if (named.count > 1 && args->operand_count)
        return akin_usage(args, err,
                          "give the shards after one --shard, or each after its own, so their order is clear");
    *out = (struct akin_strings){AKIN_NEW(args->arena, char *, named.count + args->operand_count),
                                 named.count + args->operand_count};
    if (out->count > AKIN_SLOTS)
        return akin_usage(args, err, "%zu shards are given; the limit is %d", out->count, AKIN_SLOTS);
    for (size_t i = 0; i < out->count; i++) {
        out->items[i] = i < named.count ? named.items[i] : args->operands[i - named.count];
        struct akin_address address;
        if (akin_address_parse(out->items[i], &address, err) != AKIN_OK)
            return akin_usage(args, err, "--shard: %s", err->message);
        for (size_t j = 0; j < i; j++)
            if (strcmp(out->items[i], out->items[j]) == 0)
                return akin_usage(args, err, "--shard %s is given twice", out->items[i]);
    }
    return AKIN_OK;
}

static enum akin_code connect_shards(const struct akin_args *args, struct akin_strings addresses,
                                     struct akin_groups **out, struct akin_err *err) {
    struct akin_channel_opts opts = akin_host_channel_opts(args);
    struct akin_channel **channels = AKIN_NEW(args->arena, struct akin_channel *, addresses.count);
    for (size_t i = 0; i < addresses.count; i++) {
        if (akin_channel_open(&akin__v1__shard_service__descriptor, addresses.items[i], &opts, &channels[i], err) ==
            AKIN_OK)
            continue;
        while (i-- > 0)
            akin_channel_free(channels[i]);
        return err->code;
    }
    *out = akin_groups_fixed(channels, (uint32_t)addresses.count);
    return AKIN_OK;
}

static enum akin_code open_fixed(const struct akin_args *args, struct akin_strings shards, struct akin_folder **folder,
                                 struct akin_coordinator_opts *opts, struct akin_err *err) {
    AKIN_TRY(connect_shards(args, shards, &opts->groups, err));
    struct akin_folder_opts place = {.path = akin_arg_text(args, "data"), .role = "coordinator", .create = true};
    enum akin_code code = akin_folder_open(&place, folder, err);
    if (code == AKIN_OK)
        code = akin_catalog_store_local(akin_folder_path(*folder, "catalog"), &opts->store, err);
    if (code != AKIN_OK && opts->groups)
        opts->groups->free(opts->groups);
    return code;
}

static enum akin_code check_flags(struct akin_args *args, struct akin_strings *shards, struct akin_err *err) {
    static const char *const dependents[] = {"groups", "replicas", NULL};
    AKIN_TRY(akin_etcd_flags_check(args, dependents, err));
    if (!akin_uses_etcd(args))
        return list_shards(args, shards, err);
    if (akin_arg_origin(args, "data") == AKIN_FROM_FLAG || akin_arg_origin(args, "shard") == AKIN_FROM_FLAG)
        return akin_usage(args, err, "with --etcd the coordinator keeps nothing, and takes neither --data nor --shard");
    return akin_arg_given(args, "groups") ? AKIN_OK : akin_usage(args, err, "--etcd needs --groups");
}

/* etcd may start after the coordinator. */
static enum akin_code open_on_etcd(const struct akin_args *args, struct akin_coordinator_opts opts,
                                   struct akin_etcd **etcd, struct akin_coordinator **out, struct akin_err *err) {
    AKIN_TRY(akin_etcd_flags_open(args, etcd, err));
    struct akin_cluster_opts cluster = {
        .etcd = *etcd,
        .lease = akin_arg_duration(args, "lease"),
        .shards = akin_host_channel_opts(args),
        .groups = (uint32_t)akin_arg_uint(args, "groups"),
        .replicas = (uint32_t)akin_arg_uint(args, "replicas"),
    };
    enum akin_code code;
    do {
        AKIN_TRY(akin_groups_etcd(&cluster, &opts.groups, err));
        while (opts.groups->check(opts.groups, err) == AKIN_UNAVAILABLE)
            akin_sleep(100 * AKIN_MS);
        opts.store = akin_catalog_store_etcd(&cluster);
    } while ((code = akin_coordinator_open(&opts, out, err)) == AKIN_UNAVAILABLE);
    return code;
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    static const ProtobufCServiceDescriptor *const services[] = {&akin__v1__akin_service__descriptor, NULL};
    struct akin_strings shards = {0};
    AKIN_TRY(check_flags(args, &shards, err));
    struct akin_host *host;
    AKIN_TRY(akin_host_start(args, services, &host, err));
    struct akin_coordinator_opts opts = {.auto_rebuild = !akin_arg_switch(args, "no-auto-rebuild")};
    struct akin_folder *folder = NULL;
    struct akin_coordinator *coordinator = NULL;
    struct akin_etcd *etcd = NULL;
    enum akin_code code;
    if (akin_uses_etcd(args))
        code = open_on_etcd(args, opts, &etcd, &coordinator, err);
    else if ((code = open_fixed(args, shards, &folder, &opts, err)) == AKIN_OK)
        code = akin_coordinator_open(&opts, &coordinator, err);
    if (code == AKIN_OK) {
        akin_host_attach(host, akin_coordinator_service(coordinator));
        akin_coordinator_start(coordinator);
        akin_host_wait(host);
    }
    akin_host_stop(host);
    akin_coordinator_close(coordinator);
    akin_etcd_close(etcd);
    akin_folder_close(folder);
    return code;
}

const struct akin_command akin_coordinator_command = {
    .name = "coordinator",
    .section = AKIN_SECTION_SERVERS,
    .summary = "run the front of a cluster",
    .operands = "[HOST:PORT...]",
    .max_operands = AKIN_MANY,
    .description = "Answers clients by planning each call, asking the shards and merging their answers. The shards "
                   "may start before or after it; several may follow one --shard.\n\n"
                   "With --etcd it keeps no state, so any number may run. It finds the shards there, and is not ready "
                   "until etcd has answered once.\n\n"
                   "An address that is not loopback needs TLS and a token, or --insecure.",
    .examples =
        "akin coordinator --listen 127.0.0.1:7700 --data catalog --shard 127.0.0.1:7710 --shard 127.0.0.1:7711\n"
        "akin coordinator --listen 127.0.0.1:7700 --etcd 127.0.0.1:2379 --groups 2 --replicas 2",
    .flags = flags,
    .shared = akin_host_flags,
    .run = run,
};
