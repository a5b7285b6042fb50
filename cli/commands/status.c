#include <inttypes.h>
#include <string.h>

#include "cli/client.h"
#include "cli/fields.h"
#include "cli/format.h"
#include "cli/table.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

static const char *member_state(const Akin__V1__MemberStatus *member) {
    if (!member->ready)
        return "not ready";
    return member->in_sync ? "ready" : "catching up";
}

static void add_member(struct akin_table *table, const Akin__V1__GroupStatus *group,
                       const Akin__V1__MemberStatus *member) {
    akin_table_cell(table, "%" PRIu32, group->group);
    akin_table_cell(table, "%s", *member->address ? member->address : "-");
    if (group->epoch && member->primary)
        akin_table_cell(table, "%s, primary (epoch %" PRIu64 ")", member_state(member), group->epoch);
    else
        akin_table_cell(table, "%s", member_state(member));
    akin_table_cell(table, "%" PRIu32, group->slots);
    bool answered = member->ready || member->disk_bytes > 0;
    akin_table_cell(table, "%s", answered ? akin_format_count(member->records).text : "-");
    akin_table_cell(table, "%s", answered ? akin_format_size(member->disk_bytes).text : "-");
}

static void print_groups(struct akin_arena *arena, const Akin__V1__StatusResponse *status) {
    static const struct akin_column columns[] = {
        {.title = "group", .right = true}, {.title = "shard", .style = AKIN_CYAN}, {.title = "state"},
        {.title = "slots", .right = true}, {.title = "records", .right = true},    {.title = "disk", .right = true}};
    struct akin_table *table = akin_table_new(arena, columns, AKIN_COUNT(columns));
    for (size_t g = 0; g < status->n_groups; g++) {
        const Akin__V1__GroupStatus *group = status->groups[g];
        if (group->n_members == 0)
            add_member(table, group, AKIN_PB(arena, member_status));
        for (size_t m = 0; m < group->n_members; m++)
            add_member(table, group, group->members[m]);
    }
    akin_table_print(table);
}

static const char *model_state(struct akin_arena *arena, const Akin__V1__CollectionStats *stats) {
    if (stats->rebuild)
        return akin_arena_printf(arena, "rebuilding: %s, %.0f%%", stats->rebuild->phase,
                                 100 * stats->rebuild->fraction);
    if (*stats->rebuild_error)
        return akin_arena_printf(arena, "rebuild failed: %s", stats->rebuild_error);
    if (stats->generation == 0)
        return "not built";
    return stats->rebuild_due ? "rebuild due" : "current";
}

static void print_collections(struct akin_arena *arena, Akin__V1__CollectionStatus *const *collections, size_t count) {
    static const struct akin_column columns[] = {{.title = "collection", .style = AKIN_BOLD},
                                                 {.title = "records", .right = true},
                                                 {.title = "terms", .right = true},
                                                 {.title = "clusters", .right = true},
                                                 {.title = "generation", .right = true},
                                                 {.title = "drift", .right = true},
                                                 {.title = "model"}};
    struct akin_table *table = akin_table_new(arena, columns, AKIN_COUNT(columns));
    for (size_t i = 0; i < count; i++) {
        const Akin__V1__CollectionStats *stats =
            collections[i]->stats ? collections[i]->stats : AKIN_PB(arena, collection_stats);
        akin_table_cell(table, "%s", collections[i]->collection->name);
        akin_table_cell(table, "%s", akin_format_count(stats->records).text);
        akin_table_cell(table, "%s", akin_format_count(stats->terms).text);
        akin_table_cell(table, "%s", akin_format_count(stats->clusters).text);
        akin_table_cell(table, "%" PRIu64, stats->generation);
        akin_table_cell(table, "%.0f%%", 100 * stats->drift);
        akin_table_cell(table, "%s", model_state(arena, stats));
    }
    akin_table_print(table);
}

static void print_status(const struct akin_args *args, const Akin__V1__StatusResponse *status) {
    akin_say("Akin %s %s %s: %s", status->version, args->client->embedded ? "in" : "at",
             akin_channel_name(args->client->channel), status->healthy ? "healthy" : "NOT HEALTHY");
    for (size_t i = 0; i < status->n_problems; i++)
        akin_say("  %s", status->problems[i]);
    if (status->resharding_to)
        akin_say("  resharding to %" PRIu32 " group%s", status->resharding_to, akin_plural(status->resharding_to));
    akin_say("%s", "");
    print_groups(args->arena, status);
    akin_say("%s", "");
    if (status->n_collections == 0)
        akin_say("No collections yet; 'akin load' makes one.");
    else
        print_collections(args->arena, status->collections, status->n_collections);
    if (args->operands[0]) {
        akin_say("%s", "");
        akin_fields_print(args->arena, status->collections[0]->collection);
    }
}

static enum akin_code keep_collection(Akin__V1__StatusResponse *status, const char *name, struct akin_err *err) {
    for (size_t i = 0; i < status->n_collections; i++) {
        if (strcmp(status->collections[i]->collection->name, name) == 0) {
            status->collections += i;
            status->n_collections = 1;
            return AKIN_OK;
        }
    }
    return akin_fail(err, AKIN_NOT_FOUND, "there is no collection \"%.200s\"; 'akin status' lists them", name);
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    AKIN_TRY(akin_connect(args, AKIN_EXISTING_FOLDER, err));
    Akin__V1__StatusResponse *status;
    AKIN_TRY(akin_client_call(args->client, args->arena, "Status", AKIN_PB(args->arena, status_request), &status, err));
    if (args->operands[0])
        AKIN_TRY(keep_collection(status, args->operands[0], err));
    if (akin_arg_switch(args, "json"))
        akin_out_json(status);
    else
        print_status(args, status);
    if (status->healthy)
        return AKIN_OK;
    return akin_fail(err, AKIN_UNAVAILABLE, "not healthy%s%s", status->n_problems ? ": " : "",
                     status->n_problems ? status->problems[0] : "");
}

static const struct akin_flag flags[] = {
    {"json", .help = "print the StatusResponse as JSON"},
    {0},
};

const struct akin_command akin_status_command = {
    .name = "status",
    .section = AKIN_SECTION_SERVERS,
    .summary = "show the shards and the collections",
    .operands = "[COLLECTION]",
    .max_operands = 1,
    .description = "Shows every shard and every collection, or one collection with its fields and default weights. "
                   "Exits 0 only when every shard is ready and every group has all its replicas in sync.\n\n"
                   "Drift is the share of records changed since the model was built; at 20% a rebuild is due.",
    .examples = "akin status\n"
                "akin status papers --data db",
    .flags = flags,
    .shared = akin_client_flags,
    .run = run,
};
