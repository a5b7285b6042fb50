#include "cli/client.h"
#include "cli/terminal.h"
#include "lib/pb/message.h"

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    AKIN_TRY(akin_connect(args, AKIN_EXISTING_FOLDER, err));
    Akin__V1__DropCollectionRequest *request = AKIN_PB(args->arena, drop_collection_request);
    request->collection = args->operands[0];
    enum akin_code code = akin_client_call(args->client, args->arena, "DropCollection", request, NULL, err);
    if (code == AKIN_OK)
        akin_say("Dropped %s.", request->collection);
    return code == AKIN_NOT_FOUND && akin_arg_switch(args, "if-exists") ? AKIN_OK : code;
}

static const struct akin_flag flags[] = {
    {"if-exists", .help = "succeed also if there is no such collection"},
    {0},
};

const struct akin_command akin_drop_command = {
    .name = "drop",
    .section = AKIN_SECTION_DATA,
    .summary = "remove a collection and its records",
    .operands = "COLLECTION",
    .min_operands = 1,
    .max_operands = 1,
    .description = "Removes a collection with all its records. It does not ask first, and cannot be undone.",
    .examples = "akin drop papers --data db",
    .flags = flags,
    .shared = akin_client_flags,
    .run = run,
};
