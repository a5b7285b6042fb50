#include "shard/shard.h"

#include <string.h>

#include "akin/v1/replica.pb-c.h"
#include "cli/etcd_flags.h"
#include "cli/host.h"
#include "lib/base/limits.h"
#include "lib/rpc/address.h"
#include "lib/store/folder.h"
#include "shard/replica/replica.h"

static const struct akin_flag flags[] = {
    {"data", .type = AKIN_FLAG_PATH, .value = "DIR", .help = "the data folder, made if missing", .required = true},
    {"listen", .type = AKIN_FLAG_TEXT, .value = "HOST:PORT", .help = "serve gRPC here", .required = true},
    AKIN_ETCD_FLAGS,
    {"group", .type = AKIN_FLAG_UINT, .value = "N", .max = AKIN_SLOTS - 1, .help = "the group to join, from 0"},
    {"pod-name", .type = AKIN_FLAG_TEXT, .value = "NAME",
     .help = "instead of --group: the group is the number that ends this, divided by --replicas"},
    {"replicas", .type = AKIN_FLAG_UINT, .value = "R", .min = 1, .max = AKIN_MAX_REPLICAS,
     .help = "with --pod-name: the members of a group"},
    {"advertise", .type = AKIN_FLAG_TEXT, .value = "HOST:PORT", .help = "where others reach it, if not at --listen"},
    {"min-in-sync", .type = AKIN_FLAG_UINT, .value = "N", .fallback = "1", .min = 1, .max = AKIN_MAX_REPLICAS,
     .help = "refuse writes while fewer members of the group are in sync"},
    {"journal-size", .type = AKIN_FLAG_UINT, .value = "BYTES", .fallback = "268435456",
     .help = "recent writes to keep; a member that missed more gets a full copy"},
    {"take-over", .type = AKIN_FLAG_UINT, .value = "EPOCH", .min = 1,
     .help =
         "if the group's in-sync members are gone at this epoch, replace them, losing the writes that this one lacks"},
    AKIN_CLUSTER_FLAGS,
    {0},
};

static enum akin_code read_group(struct akin_args *args, uint32_t *group, struct akin_err *err) {
    const char *pod = akin_arg_text(args, "pod-name");
    if (akin_arg_given(args, "group") == (pod != NULL))
        return akin_usage(args, err, "with --etcd, give either --group or --pod-name");
    *group = (uint32_t)akin_arg_uint(args, "group");
    if (!pod)
        return AKIN_OK;
    uint64_t replicas = akin_arg_uint(args, "replicas");
    if (!replicas)
        return akin_usage(args, err, "--pod-name needs --replicas");
    const char *dash = strrchr(pod, '-');
    double ordinal;
    if (!dash || strspn(dash + 1, "0123456789") != strlen(dash + 1) || !akin_parse_number(dash + 1, &ordinal) ||
        ordinal >= (double)(AKIN_SLOTS * replicas))
        return akin_usage(args, err, "--pod-name %.200s must end in a dash and an ordinal, for a group below %d", pod,
                          AKIN_SLOTS);
    *group = (uint32_t)((uint64_t)ordinal / replicas);
    return AKIN_OK;
}

static enum akin_code check_advertised(struct akin_args *args, struct akin_err *err) {
    const char *flag = akin_arg_given(args, "advertise") ? "advertise" : "listen";
    struct akin_address address;
    if (akin_address_parse(akin_arg_text(args, flag), &address, err) != AKIN_OK)
        return akin_usage(args, err, "--%s: %s", flag, err->message);
    if (strcmp(address.host, "0.0.0.0") == 0 || strcmp(address.host, "::") == 0 ||
        (address.port == 0 && akin_arg_given(args, "advertise")))
        return akin_usage(args, err, "others cannot call %s; give --advertise an address that they can", address.text);
    return AKIN_OK;
}

static enum akin_code read_replica_flags(struct akin_args *args, struct akin_replica_opts *opts, struct akin_err *err) {
    static const char *const dependents[] = {"group",       "pod-name",     "replicas",  "advertise",
                                             "min-in-sync", "journal-size", "take-over", NULL};
    AKIN_TRY(akin_etcd_flags_check(args, dependents, err));
    if (!akin_uses_etcd(args))
        return args->operand_count ? akin_usage(args, err, "unexpected \"%.200s\"", args->operands[0]) : AKIN_OK;
    *opts = (struct akin_replica_opts){
        .peers = akin_host_channel_opts(args),
        .lease = akin_arg_duration(args, "lease"),
        .min_in_sync = (uint32_t)akin_arg_uint(args, "min-in-sync"),
        .journal_bytes = akin_arg_uint(args, "journal-size"),
        .take_over = akin_arg_uint(args, "take-over"),
    };
    if (akin_arg_text(args, "tls-cert") && !opts->peers.tls_ca)
        return akin_usage(args, err, "replicas call each other, so with --etcd, --tls-cert needs --tls-ca");
    AKIN_TRY(read_group(args, &opts->group, err));
    return check_advertised(args, err);
}

static enum akin_code serve_alone(struct akin_host *host, struct akin_shard *shard, struct akin_err *err) {
    AKIN_TRY(akin_replica_check_unused(shard, err));
    akin_host_attach(host, akin_shard_service(shard));
    akin_shard_warm(shard);
    akin_host_wait(host);
    return AKIN_OK;
}

static enum akin_code serve_replica(const struct akin_args *args, struct akin_host *host,
                                    struct akin_replica_opts *opts, struct akin_replica **replica,
                                    struct akin_err *err) {
    AKIN_TRY(akin_etcd_flags_open(args, &opts->etcd, err));
    AKIN_TRY(akin_replica_open(opts, replica, err));
    akin_host_attach(host, akin_replica_shard_service(*replica));
    akin_host_attach(host, akin_replica_service(*replica));
    akin_shard_warm(opts->shard);
    const char *advertised = akin_arg_text(args, "advertise");
    akin_replica_start(*replica, advertised ? advertised : akin_host_address(host));
    akin_host_wait(host);
    akin_replica_leave(*replica);
    return AKIN_OK;
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    struct akin_replica_opts opts = {0};
    AKIN_TRY(read_replica_flags(args, &opts, err));
    const ProtobufCServiceDescriptor *const services[] = {
        &akin__v1__shard_service__descriptor, akin_uses_etcd(args) ? &akin__v1__replica_service__descriptor : NULL,
        NULL};
    struct akin_host *host;
    AKIN_TRY(akin_host_start(args, services, &host, err));
    struct akin_folder_opts place = {.path = akin_arg_text(args, "data"), .role = "shard", .create = true};
    struct akin_folder *folder = NULL;
    struct akin_replica *replica = NULL;
    enum akin_code code = akin_folder_open(&place, &folder, err);
    if (code == AKIN_OK)
        code = akin_shard_open(akin_folder_path(folder, "shard"), &opts.shard, err);
    if (code == AKIN_OK)
        code =
            akin_uses_etcd(args) ? serve_replica(args, host, &opts, &replica, err) : serve_alone(host, opts.shard, err);
    akin_host_stop(host);
    akin_replica_close(replica);
    akin_etcd_close(opts.etcd);
    akin_shard_close(opts.shard);
    akin_folder_close(folder);
    return code;
}

const struct akin_command akin_shard_command = {
    .name = "shard",
    .section = AKIN_SECTION_SERVERS,
    .summary = "run one shard of a cluster",
    .operands = "[HOST:PORT...]",
    .max_operands = AKIN_MANY,
    .description = "Stores and searches a share of the records, for coordinators to call. It listens at once, and is "
                   "ready when its data has loaded.\n\n"
                   "With --etcd it is one replica of a group: it joins, catches up and takes over by itself, and is "
                   "ready only while it is in sync. Several endpoints may follow one --etcd.\n\n"
                   "An address that is not loopback needs TLS and the cluster token, or --insecure.",
    .examples = "akin shard --data shard0 --listen 127.0.0.1:7710\n"
                "akin shard --data shard0a --listen 127.0.0.1:7710 --etcd 127.0.0.1:2379 --group 0",
    .flags = flags,
    .shared = akin_host_flags,
    .run = run,
};
