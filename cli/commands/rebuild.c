#include <inttypes.h>

#include "cli/client.h"
#include "cli/format.h"
#include "cli/terminal.h"
#include "lib/base/clock.h"
#include "lib/base/limits.h"
#include "lib/pb/message.h"

static void fill_request(const struct akin_args *args, Akin__V1__RebuildRequest *request) {
    request->collection = args->operands[0];
    request->only_if_due = akin_arg_switch(args, "if-due");
    request->background = akin_arg_switch(args, "background");
    if (akin_arg_given(args, "clusters")) {
        request->clusters_setting_case = AKIN__V1__REBUILD_REQUEST__CLUSTERS_SETTING_CLUSTERS;
        request->clusters = (uint32_t)akin_arg_uint(args, "clusters");
    }
    if (akin_arg_given(args, "seed")) {
        request->seed_setting_case = AKIN__V1__REBUILD_REQUEST__SEED_SETTING_SEED;
        request->seed = akin_arg_uint(args, "seed");
    }
}

static void print_outcome(const Akin__V1__RebuildRequest *request, const Akin__V1__RebuildResponse *response,
                          int64_t took) {
    const Akin__V1__CollectionStats *stats = response->stats;
    if (!response->rebuilt && request->only_if_due)
        akin_say("No rebuild of %s is due.", request->collection);
    else if (request->background)
        akin_say("Rebuilding %s; 'akin status' shows the progress.", request->collection);
    else if (!response->rebuilt || !stats)
        akin_say("There was nothing to rebuild in %s.", request->collection);
    else
        akin_say("Rebuilt %s in %s: generation %" PRIu64 ", %s record%s, %s term%s, %s cluster%s.", request->collection,
                 akin_format_duration(took).text, stats->generation, akin_format_count(stats->model_records).text,
                 akin_plural(stats->model_records), akin_format_count(stats->terms).text, akin_plural(stats->terms),
                 akin_format_count(stats->clusters).text, akin_plural(stats->clusters));
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    Akin__V1__RebuildRequest *request = AKIN_PB(args->arena, rebuild_request);
    fill_request(args, request);
    AKIN_TRY(akin_connect(args, AKIN_EXISTING_FOLDER, err));
    if (request->background && args->client->embedded)
        return akin_usage(args, err, "--background needs a server: with --data the rebuild would end with the command");

    int64_t start = akin_now();
    Akin__V1__RebuildResponse *response;
    AKIN_TRY(akin_client_rebuild(args->client, args->arena, request, &response, err));
    if (akin_arg_switch(args, "json"))
        akin_out_json(response);
    else
        print_outcome(request, response, akin_now() - start);
    return AKIN_OK;
}

static const struct akin_flag flags[] = {
    {"if-due", .help = "only if there is no model yet, or a fifth of the records has changed"},
    {"background", .help = "return at once, and let the server go on"},
    {"clusters", .type = AKIN_FLAG_UINT, .value = "K",
     .help = "clusters in each clustering from now on; 0 goes by size", .max = AKIN_MAX_CLUSTERS},
    {"seed", .type = AKIN_FLAG_UINT, .value = "S", .help = "the seed for the clusterings' samples from now on"},
    {"json", .help = "print the RebuildResponse as JSON"},
    {0},
};

const struct akin_command akin_rebuild_command = {
    .name = "rebuild",
    .section = AKIN_SECTION_DATA,
    .summary = "count terms and cluster again",
    .operands = "COLLECTION",
    .min_operands = 1,
    .max_operands = 1,
    .description = "Builds a new generation of the collection's model: term frequencies and clusters. Searches and "
                   "writes go on meanwhile. Akin does this by itself once a fifth of the records has changed, and new "
                   "records are searchable without it.",
    .examples = "akin rebuild papers --data db\n"
                "akin rebuild papers --clusters 1000 --background",
    .flags = flags,
    .shared = akin_client_flags,
    .run = run,
};
