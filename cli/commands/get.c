#include "cli/client.h"
#include "cli/ids.h"
#include "cli/record_json.h"
#include "cli/terminal.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

enum { BATCH_IDS = 1000 };

static enum akin_code print_batch(const struct akin_client *client, const Akin__V1__GetRequest *request,
                                  struct akin_missing *missing, struct akin_err *err) {
    struct akin_arena arena = {0};
    Akin__V1__GetResponse *response;
    enum akin_code code = akin_client_call(client, &arena, "Get", request, &response, err);
    if (code == AKIN_OK) {
        for (size_t i = 0; i < response->n_records; i++)
            akin_out_record(response->records[i]);
        akin_missing_add(missing, response->missing, response->n_missing);
        code = akin_out_check(err);
    }
    akin_arena_free(&arena);
    return code;
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    struct akin_strings ids;
    AKIN_TRY(akin_ids_gather(args, &ids, err));
    AKIN_TRY(akin_connect(args, AKIN_EXISTING_FOLDER, err));

    Akin__V1__GetRequest *request = AKIN_PB(args->arena, get_request);
    request->collection = args->operands[0];
    struct akin_missing missing = {0};
    for (size_t done = 0, batch = BATCH_IDS; done < ids.count;) {
        request->ids = ids.items + done;
        request->n_ids = AKIN_MIN(ids.count - done, batch);
        enum akin_code code = print_batch(args->client, request, &missing, err);
        if (code == AKIN_OK)
            done += request->n_ids;
        else if (code == AKIN_EXHAUSTED && request->n_ids > 1)
            batch = request->n_ids / 2; /* the records are too large for one reply */
        else
            return code;
    }
    return missing.count ? akin_fail(err, AKIN_NOT_FOUND, "%s", akin_missing_text(args->arena, &missing)) : AKIN_OK;
}

const struct akin_command akin_get_command = {
    .name = "get",
    .section = AKIN_SECTION_DATA,
    .summary = "print records by id",
    .operands = "COLLECTION ID...",
    .min_operands = 1,
    .max_operands = AKIN_MANY,
    .description = "Prints records in the order asked, always as JSON Lines that 'akin load' reads back. If an id "
                   "names no record, the others are printed and the exit code is 1.",
    .examples = "akin get papers p17 p18 --data db",
    .flags = akin_ids_flags,
    .shared = akin_client_flags,
    .run = run,
};
