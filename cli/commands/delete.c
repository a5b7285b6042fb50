#include "cli/client.h"
#include "cli/format.h"
#include "cli/ids.h"
#include "cli/terminal.h"
#include "lib/base/limits.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

/* Few enough that a reply can list them all as missing. */
enum { BATCH_IDS = AKIN_MAX_REPLY_BYTES / (2 * AKIN_MAX_ID_BYTES) };

/* Adds each batch's outcome to `total`, whose list of missing ids has room for them all. */
static enum akin_code delete_all(struct akin_args *args, struct akin_strings ids, Akin__V1__DeleteResponse *total,
                                 struct akin_err *err) {
    Akin__V1__DeleteRequest *request = AKIN_PB(args->arena, delete_request);
    request->collection = args->operands[0];
    for (size_t done = 0; done < ids.count; done += request->n_ids) {
        request->ids = ids.items + done;
        request->n_ids = AKIN_MIN(ids.count - done, BATCH_IDS);
        Akin__V1__DeleteResponse *response;
        if (akin_client_call(args->client, args->arena, "Delete", request, &response, err) != AKIN_OK)
            return done ? akin_err_wrap(err, "stopped after the first %s ids", akin_format_count(done).text)
                        : err->code;
        total->deleted += response->deleted;
        for (size_t i = 0; i < AKIN_MIN(response->n_missing, request->n_ids); i++)
            total->missing[total->n_missing++] = response->missing[i];
        if (ids.count > BATCH_IDS)
            akin_progress("Deleting", (double)done / (double)ids.count, "%s ids", akin_format_count(done).text);
    }
    akin_progress_end();
    return AKIN_OK;
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    struct akin_strings ids;
    AKIN_TRY(akin_ids_gather(args, &ids, err));
    AKIN_TRY(akin_connect(args, AKIN_EXISTING_FOLDER, err));
    Akin__V1__DeleteResponse *total = AKIN_PB(args->arena, delete_response);
    total->missing = AKIN_NEW(args->arena, char *, ids.count);
    AKIN_TRY(delete_all(args, ids, total, err));

    if (akin_arg_switch(args, "json")) {
        akin_out_json(total);
    } else {
        akin_say("Deleted %s record%s.", akin_format_count(total->deleted).text, akin_plural(total->deleted));
        struct akin_missing missing = {0};
        akin_missing_add(&missing, total->missing, total->n_missing);
        if (missing.count > 0)
            akin_note("Note: %s", akin_missing_text(args->arena, &missing));
    }
    return akin_client_settle(args->client, args->operands[0], err);
}

const struct akin_command akin_delete_command = {
    .name = "delete",
    .section = AKIN_SECTION_DATA,
    .summary = "remove records by id",
    .operands = "COLLECTION ID...",
    .min_operands = 1,
    .max_operands = AKIN_MANY,
    .description = "Removes records. An id that names no record is reported but is no error, so running the command "
                   "again is harmless.",
    .examples = "akin delete papers p17 p18 --data db\n"
                "akin delete papers --ids retracted.txt",
    .flags = akin_ids_flags,
    .shared = akin_client_flags,
    .run = run,
};
