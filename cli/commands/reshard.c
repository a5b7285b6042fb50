#include <inttypes.h>

#include "cli/client.h"
#include "cli/format.h"
#include "cli/terminal.h"
#include "lib/base/limits.h"
#include "lib/pb/message.h"

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    double groups;
    if (!akin_parse_number(args->operands[0], &groups) || groups < 1 || groups > AKIN_SLOTS ||
        groups != (uint32_t)groups)
        return akin_usage(args, err, "GROUPS is \"%.200s\"; use a whole number from 1 to %d", args->operands[0],
                          AKIN_SLOTS);
    AKIN_TRY(akin_connect(args, AKIN_EXISTING_FOLDER, err));
    Akin__V1__ReshardRequest *request = AKIN_PB(args->arena, reshard_request);
    request->groups = (uint32_t)groups;
    Akin__V1__ReshardResponse *response;
    AKIN_TRY(akin_client_call(args->client, args->arena, "Reshard", request, &response, err));
    if (akin_arg_switch(args, "json"))
        akin_out_json(response);
    else
        akin_say("The records are on %" PRIu32 " group%s; %" PRIu32 " of %d slots moved.", response->groups,
                 akin_plural(response->groups), response->slots_moved, AKIN_SLOTS);
    return AKIN_OK;
}

static const struct akin_flag flags[] = {
    {"json", .help = "print the ReshardResponse as JSON"},
    {0},
};

const struct akin_command akin_reshard_command = {
    .name = "reshard",
    .section = AKIN_SECTION_SERVERS,
    .summary = "spread the records over more or fewer shard groups",
    .operands = "GROUPS",
    .min_operands = 1,
    .max_operands = 1,
    .description = "Moves slots until groups 0 to GROUPS - 1 hold equal shares, while searches and writes go on. Start "
                   "the shards of new groups first; stop those of groups that are no longer used only afterwards.\n\n"
                   "If the command or its coordinator is interrupted, a coordinator carries on by itself, and 'akin "
                   "status' shows how far it is. Running the command again waits for the end.",
    .examples = "akin reshard 3",
    .flags = flags,
    .shared = akin_client_flags,
    .run = run,
};
