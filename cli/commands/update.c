#include "cli/client.h"
#include "cli/fields.h"
#include "cli/terminal.h"
#include "cli/weights.h"

static enum akin_code fill_request(struct akin_args *args, Akin__V1__UpdateCollectionRequest *request,
                                   struct akin_err *err) {
    request->collection = args->operands[0];
    request->clear_default_weights = akin_arg_switch(args, "equal-weights");
    if (akin_arg_given(args, "name"))
        request->new_name = akin_arg_text(args, "name");
    request->n_add_fields = akin_arg_list(args, "field").count;
    AKIN_TRY(akin_fields_parse(args, akin_arg_list(args, "field"), &request->add_fields, err));
    struct akin_weights weights;
    AKIN_TRY(akin_weights_parse(args, akin_arg_list(args, "weights"), &weights, err));
    AKIN_WEIGHTS_SET(args->arena, request, default_weights, update_collection_request, weights);

    if (weights.count > 0 && request->clear_default_weights)
        return akin_usage(args, err, "give --weights or --equal-weights, not both");
    if (!weights.count && !request->clear_default_weights && !request->n_add_fields && !*request->new_name)
        return akin_usage(args, err, "give a change: --field, --weights, --equal-weights or --name");
    return AKIN_OK;
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    Akin__V1__UpdateCollectionRequest *request = AKIN_PB(args->arena, update_collection_request);
    AKIN_TRY(fill_request(args, request, err));
    AKIN_TRY(akin_connect(args, AKIN_EXISTING_FOLDER, err));
    Akin__V1__UpdateCollectionResponse *response;
    AKIN_TRY(akin_client_call(args->client, args->arena, "UpdateCollection", request, &response, err));
    if (akin_arg_switch(args, "json")) {
        akin_out_json(response);
    } else {
        akin_say("Updated %s.", response->collection->name);
        akin_fields_print(args->arena, response->collection);
    }
    return AKIN_OK;
}

static const struct akin_flag flags[] = {
    {"weights", 'w', AKIN_FLAG_TEXT, "FIELD=WEIGHT,...", "replace the default weights", .commas = true},
    {"equal-weights", .help = "go back to equal default weights"},
    {"field", .type = AKIN_FLAG_TEXT, .value = "NAME:TYPE", .help = "add a field, empty in the records stored so far",
     .repeat = true, .commas = true},
    {"name", .type = AKIN_FLAG_TEXT, .value = "NAME", .help = "rename the collection"},
    {"json", .help = "print the collection as JSON"},
    {0},
};

const struct akin_command akin_update_command = {
    .name = "update",
    .section = AKIN_SECTION_DATA,
    .summary = "set a collection's default weights, add a field, or rename it",
    .operands = "COLLECTION",
    .min_operands = 1,
    .max_operands = 1,
    .description = "Changes a collection's settings, all at once. Nothing is reloaded or rebuilt.",
    .examples = "akin update papers -w title=0.3,abstract=0.7\n"
                "akin update papers --field venue:tag\n"
                "akin update papers --name articles",
    .flags = flags,
    .shared = akin_client_flags,
    .run = run,
};
