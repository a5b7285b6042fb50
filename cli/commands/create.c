#include "cli/client.h"
#include "cli/fields.h"
#include "cli/terminal.h"
#include "cli/weights.h"
#include "lib/base/limits.h"

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    Akin__V1__CreateCollectionRequest *request = AKIN_PB(args->arena, create_collection_request);
    Akin__V1__Collection *collection = request->collection = AKIN_PB(args->arena, collection);
    collection->name = args->operands[0];
    collection->clusters = (uint32_t)akin_arg_uint(args, "clusters");
    collection->seed = akin_arg_uint(args, "seed");
    collection->n_fields = akin_arg_list(args, "field").count;
    AKIN_TRY(akin_fields_parse(args, akin_arg_list(args, "field"), &collection->fields, err));
    struct akin_weights weights;
    AKIN_TRY(akin_weights_parse(args, akin_arg_list(args, "weights"), &weights, err));
    AKIN_WEIGHTS_SET(args->arena, collection, default_weights, collection, weights);

    AKIN_TRY(akin_connect(args, AKIN_CREATE_FOLDER, err));
    Akin__V1__CreateCollectionResponse *response;
    AKIN_TRY(akin_client_call(args->client, args->arena, "CreateCollection", request, &response, err));
    if (akin_arg_switch(args, "json")) {
        akin_out_json(response);
    } else {
        akin_say("Created %s.", response->collection->name);
        akin_fields_print(args->arena, response->collection);
    }
    return AKIN_OK;
}

static const struct akin_flag flags[] = {
    {"field", .type = AKIN_FLAG_TEXT, .value = "NAME:TYPE", .help = "a field", .repeat = true, .commas = true,
     .required = true},
    {"weights", 'w', AKIN_FLAG_TEXT, "FIELD=WEIGHT,...", "the default weights (default: equal)", .commas = true},
    {"clusters", .type = AKIN_FLAG_UINT, .value = "K", .help = "clusters in each clustering (default: by size)",
     .max = AKIN_MAX_CLUSTERS},
    {"seed", .type = AKIN_FLAG_UINT, .value = "S", .help = "chooses the clusterings' samples"},
    {"json", .help = "print the collection as JSON"},
    {0},
};

const struct akin_command akin_create_command = {
    .name = "create",
    .section = AKIN_SECTION_DATA,
    .summary = "make an empty collection",
    .operands = "COLLECTION",
    .min_operands = 1,
    .max_operands = 1,
    .description = "Makes an empty collection, for records that will come over the API. 'akin load' makes one by "
                   "itself.\n\n"
                   "The types that are scored are english or another Snowball language, simple (nothing dropped or "
                   "stemmed) and names (people). tag and number are for filters; stored is only kept and returned.",
    .examples = "akin create papers --field title:english --field authors:names --field year:number",
    .flags = flags,
    .shared = akin_client_flags,
    .run = run,
};
