#include "cli/embedded.h"

#include "coordinator/coordinator.h"
#include "lib/base/mem.h"
#include "lib/base/parallel.h"
#include "lib/store/folder.h"
#include "shard/shard.h"

struct akin_embedded {
    struct akin_folder *folder;
    bool serving;
    unsigned shard_count;
    struct akin_shard **shards;
    struct akin_coordinator *coordinator;
};

static enum akin_code open_coordinator(struct akin_embedded *embedded, bool auto_rebuild, struct akin_err *err) {
    struct akin_coordinator_opts opts = {.auto_rebuild = auto_rebuild};
    AKIN_TRY(akin_catalog_store_local(akin_folder_path(embedded->folder, "catalog"), &opts.store, err));
    struct akin_channel **channels = akin_alloc(embedded->shard_count, sizeof(struct akin_channel *));
    for (unsigned i = 0; i < embedded->shard_count; i++)
        channels[i] = akin_channel_direct(akin_shard_service(embedded->shards[i]), "local");
    opts.groups = akin_groups_fixed(channels, embedded->shard_count);
    free(channels);
    return akin_coordinator_open(&opts, &embedded->coordinator, err);
}

static void warm_shards(void *context, size_t begin, size_t end, unsigned worker) {
    (void)worker;
    for (size_t i = begin; i < end; i++)
        akin_shard_warm(((struct akin_embedded *)context)->shards[i]);
}

static enum akin_code open_parts(struct akin_embedded *embedded, const struct akin_embedded_opts *opts,
                                 struct akin_err *err) {
    struct akin_folder_opts folder = {opts->folder, "serve", opts->create, AKIN_MAX(opts->shards, 1)};
    AKIN_TRY(akin_folder_open(&folder, &embedded->folder, err));
    embedded->shard_count = akin_folder_shards(embedded->folder);
    embedded->shards = akin_zalloc(embedded->shard_count, sizeof(struct akin_shard *));
    for (unsigned i = 0; i < embedded->shard_count; i++)
        AKIN_TRY(akin_shard_open(akin_folder_path(embedded->folder, "shard-%u", i), &embedded->shards[i], err));
    AKIN_TRY(open_coordinator(embedded, opts->auto_rebuild, err));
    if (opts->serving) {
        akin_parallel(embedded->shard_count, 1, warm_shards, embedded);
        akin_coordinator_start(embedded->coordinator);
    } else {
        for (unsigned i = 0; i < embedded->shard_count; i++)
            akin_shard_skip_warming(embedded->shards[i]);
    }
    return AKIN_OK;
}

enum akin_code akin_embedded_open(const struct akin_embedded_opts *opts, struct akin_embedded **out,
                                  struct akin_err *err) {
    struct akin_embedded *embedded = akin_zalloc(1, sizeof *embedded);
    embedded->serving = opts->serving;
    enum akin_code code = open_parts(embedded, opts, err);
    if (code == AKIN_OK)
        *out = embedded;
    else
        akin_embedded_close(embedded);
    return code;
}

const struct akin_service *akin_embedded_service(const struct akin_embedded *embedded) {
    return akin_coordinator_service(embedded->coordinator);
}

void akin_embedded_close(struct akin_embedded *embedded) {
    if (!embedded)
        return;
    akin_coordinator_close(embedded->coordinator);
    for (unsigned i = 0; i < embedded->shard_count; i++) {
        if (embedded->shards[i] && !embedded->serving)
            akin_shard_settle(embedded->shards[i]);
        akin_shard_close(embedded->shards[i]);
    }
    free(embedded->shards);
    akin_folder_close(embedded->folder);
    free(embedded);
}
