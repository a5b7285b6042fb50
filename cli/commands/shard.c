#include "shard/shard.h"

#include "cli/host.h"
#include "lib/store/folder.h"

static const struct akin_flag flags[] = {
    {"data", .type = AKIN_FLAG_PATH, .value = "DIR", .help = "the data folder, made if missing", .required = true},
    {"listen", .type = AKIN_FLAG_TEXT, .value = "HOST:PORT", .help = "serve gRPC here", .required = true},
    AKIN_CLUSTER_FLAGS,
    {0},
};

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    static const ProtobufCServiceDescriptor *const services[] = {&akin__v1__shard_service__descriptor, NULL};
    struct akin_host *host;
    AKIN_TRY(akin_host_start(args, services, &host, err));
    struct akin_folder_opts place = {.path = akin_arg_text(args, "data"), .role = "shard", .create = true};
    struct akin_folder *folder = NULL;
    struct akin_shard *shard = NULL;
    enum akin_code code = akin_folder_open(&place, &folder, err);
    if (code == AKIN_OK)
        code = akin_shard_open(akin_folder_path(folder, "shard"), &shard, err);
    if (code == AKIN_OK) {
        akin_host_attach(host, akin_shard_service(shard));
        akin_shard_warm(shard);
        akin_host_wait(host);
    }
    akin_host_stop(host);
    akin_shard_close(shard);
    akin_folder_close(folder);
    return code;
}

const struct akin_command akin_shard_command = {
    .name = "shard",
    .section = AKIN_SECTION_SERVERS,
    .summary = "Run one shard of a cluster",
    .description = "Stores and searches a share of the records, for coordinators to call. It listens at once, and is "
                   "ready when its data has loaded.\n\n"
                   "An address that is not loopback needs TLS and the cluster token, or --insecure.",
    .examples = "akin shard --data shard0 --listen 127.0.0.1:7710",
    .flags = flags,
    .shared = akin_host_flags,
    .run = run,
};
