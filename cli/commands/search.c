#include <string.h>

#include "cli/hits.h"
#include "cli/queries.h"
#include "cli/read/examples.h"
#include "cli/terminal.h"
#include "cli/weights.h"
#include "lib/base/limits.h"

/* The field shown unasked may be a whole article. */
enum { LABEL_COLUMNS = 200 };

static enum akin_code set_field_texts(struct akin_args *args, Akin__V1__SearchRequest *request, struct akin_err *err) {
    struct akin_strings items = akin_arg_list(args, "in");
    request->n_fields = items.count;
    request->fields = AKIN_PB_LIST(args->arena, search_request__fields_entry, items.count);
    for (size_t i = 0; i < items.count; i++) {
        char *item = items.items[i], *equals = strchr(item, '=');
        if (!equals || equals == item)
            return akin_usage(args, err, "--in is \"%.200s\"; use FIELD=TEXT, such as title=\"graph cuts\"", item);
        request->fields[i]->key = akin_arena_copy(args->arena, item, (size_t)(equals - item));
        request->fields[i]->value = equals + 1;
        for (size_t earlier = 0; earlier < i; earlier++)
            if (strcmp(request->fields[earlier]->key, request->fields[i]->key) == 0)
                return akin_usage(args, err, "--in names the field %.200s twice", request->fields[i]->key);
    }
    return AKIN_OK;
}

static Akin__V1__Mode parse_mode(const char *name) {
    if (strcmp(name, "exact") == 0)
        return AKIN__V1__MODE__MODE_EXACT;
    return strcmp(name, "clusters") == 0 ? AKIN__V1__MODE__MODE_CLUSTERS : AKIN__V1__MODE__MODE_AUTO;
}

static void set_text(const struct akin_args *args, const char *flag, char **member) {
    if (akin_arg_given(args, flag))
        *member = akin_arg_text(args, flag);
}

static void set_list(const struct akin_args *args, const char *flag, char ***items, size_t *count) {
    *items = akin_arg_list(args, flag).items;
    *count = akin_arg_list(args, flag).count;
}

static enum akin_code fill_request(struct akin_args *args, Akin__V1__SearchRequest *request, struct akin_err *err) {
    request->collection = args->operands[0];
    if (args->operands[1])
        request->text = args->operands[1];
    set_list(args, "like", &request->like, &request->n_like);
    set_list(args, "unlike", &request->unlike, &request->n_unlike);
    set_list(args, "show", &request->show, &request->n_show);
    set_text(args, "filter", &request->filter);
    set_text(args, "page-token", &request->page_token);
    request->k = (uint32_t)akin_arg_uint(args, "k");
    request->mode = parse_mode(akin_arg_text(args, "mode"));
    request->visit = (uint32_t)akin_arg_uint(args, "visit");
    request->recall = akin_arg_number(args, "recall");
    request->min_score = akin_arg_number(args, "min-score");
    request->max_per_topic = (uint32_t)akin_arg_uint(args, "max-per-topic");
    request->explain = akin_arg_switch(args, "explain");
    request->paged = akin_arg_switch(args, "paged");
    request->allow_partial = akin_arg_switch(args, "allow-partial");
    if (request->recall == 0)
        return akin_usage(args, err, "--recall is 0; use a number above 0 and at most 1");

    struct akin_weights weights;
    AKIN_TRY(akin_weights_parse(args, akin_arg_list(args, "weights"), &weights, err));
    AKIN_WEIGHTS_SET(args->arena, request, weights, search_request, weights);
    return set_field_texts(args, request, err);
}

static enum akin_code add_example_files(struct akin_args *args, Akin__V1__SearchRequest *request,
                                        struct akin_err *err) {
    Akin__V1__Collection *collection;
    AKIN_TRY(akin_client_settings(args->client, args->arena, request->collection, &collection, err));
    return akin_read_examples(args->arena, akin_arg_list(args, "like-file"), collection, request, err);
}

static enum akin_code run_queries(struct akin_args *args, const Akin__V1__SearchRequest *defaults,
                                  struct akin_err *err) {
    struct akin_lines lines;
    enum akin_code code = akin_lines_open(&lines, akin_arg_text(args, "queries"), AKIN_MAX_REQUEST_BYTES, err);
    if (code == AKIN_OK)
        code = akin_queries_answer(args->client, &lines, defaults, akin_arg_switch(args, "keep-going"), err);
    akin_lines_close(&lines);
    return code;
}

static void warn_if_partial(const Akin__V1__SearchResponse *response) {
    for (size_t i = 0; i < response->n_unreachable; i++)
        akin_note("Warning: these hits leave out %s, which did not answer.", response->unreachable[i]);
}

static enum akin_code run_json(struct akin_args *args, const Akin__V1__SearchRequest *request, struct akin_err *err) {
    Akin__V1__SearchResponse *response;
    AKIN_TRY(akin_client_call(args->client, args->arena, "Search", request, &response, err));
    akin_out_json(response);
    warn_if_partial(response);
    return AKIN_OK;
}

/* The columns after the id: those that --show names, with * spelt out, or else the one that labels a record. */
static struct akin_strings shown_fields(const struct akin_args *args, const Akin__V1__Collection *collection) {
    struct akin_strings named = akin_arg_list(args, "show");
    struct akin_strings fields = {AKIN_NEW(args->arena, char *, (named.count + 1) * collection->n_fields), 0};
    for (size_t i = 0; i < named.count; i++) {
        if (strcmp(named.items[i], "*") == 0) {
            for (size_t f = 0; f < collection->n_fields; f++)
                fields.items[fields.count++] = collection->fields[f]->name;
        } else if (strcmp(named.items[i], "id") != 0) {
            fields.items[fields.count++] = named.items[i];
        }
    }
    char *label = akin_hits_label_field(collection);
    if (named.count == 0 && label)
        fields.items[fields.count++] = label;
    return fields;
}

static enum akin_code run_table(struct akin_args *args, Akin__V1__SearchRequest *request, struct akin_err *err) {
    Akin__V1__Collection *collection;
    AKIN_TRY(akin_client_settings(args->client, args->arena, request->collection, &collection, err));
    bool asked = request->n_show > 0;
    struct akin_strings fields = shown_fields(args, collection);
    request->show = fields.items;
    request->n_show = fields.count;

    Akin__V1__SearchResponse *response;
    enum akin_code code = akin_client_call(args->client, args->arena, "Search", request, &response, err);
    if (code == AKIN_EXHAUSTED && !asked) {
        /* A column that nobody asked for must not be what makes the reply too large. */
        request->n_show = fields.count = 0;
        code = akin_client_call(args->client, args->arena, "Search", request, &response, err);
    }
    AKIN_TRY(code);
    akin_hits_print(args->arena, response, fields, asked ? SIZE_MAX : LABEL_COLUMNS);
    warn_if_partial(response);
    return AKIN_OK;
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    Akin__V1__SearchRequest *request = AKIN_PB(args->arena, search_request);
    AKIN_TRY(fill_request(args, request, err));
    bool many = akin_arg_given(args, "queries"), like_files = akin_arg_given(args, "like-file");
    if (!many && !like_files && !args->operands[1] && !request->n_fields && !request->n_like)
        return akin_usage(args, err, "give a query: TEXT, --in, --like, --like-file or --queries");
    if (!many && akin_arg_origin(args, "visit") == AKIN_FROM_FLAG && request->mode != AKIN__V1__MODE__MODE_CLUSTERS)
        akin_note("Note: --visit counts only with --mode clusters.");

    AKIN_TRY(akin_connect(args, AKIN_EXISTING_FOLDER, err));
    if (like_files)
        AKIN_TRY(add_example_files(args, request, err));
    akin_client_warm(args->client, request->collection);
    if (many)
        return run_queries(args, request, err);
    return akin_arg_switch(args, "json") ? run_json(args, request, err) : run_table(args, request, err);
}

static const struct akin_flag flags[] = {
    {"in", .type = AKIN_FLAG_TEXT, .value = "FIELD=TEXT", .help = "text for one field", .repeat = true},
    {"like", .type = AKIN_FLAG_TEXT, .value = "ID", .help = "be like this stored record", .repeat = true},
    {"unlike", .type = AKIN_FLAG_TEXT, .value = "ID", .help = "be unlike this stored record", .repeat = true},
    {"like-file", .type = AKIN_FLAG_PATH, .value = "FILE", .repeat = true,
     .help = "be like the records in this file, which are not stored"},
    {"weights", 'w', AKIN_FLAG_TEXT, "FIELD=WEIGHT,...",
     "how much each field counts; those left out count 0 (default: the collection's)", .commas = true},
    {"k", 'k', AKIN_FLAG_UINT, "N", "hits to return, at most 1000", .fallback = "10", .min = 1, .max = AKIN_MAX_K},
    {"filter", .type = AKIN_FLAG_TEXT, .value = "EXPR", .help = "only records that pass, such as 'year >= 2020'"},
    {"min-score", .type = AKIN_FLAG_NUMBER, .value = "S", .help = "leave out hits that score less", .max = 1},
    {"max-per-topic", .type = AKIN_FLAG_UINT, .value = "N", .help = "at most this many hits from one topic",
     .max = UINT32_MAX},
    {"mode", .type = AKIN_FLAG_TEXT, .choices = "auto|clusters|exact", .help = "how to find candidates",
     .fallback = "auto"},
    {"recall", .type = AKIN_FLAG_NUMBER, .value = "R", .help = "for auto: the share of the true top k to find",
     .fallback = "0.99", .max = 1},
    {"visit", .type = AKIN_FLAG_UINT, .value = "N", .help = "for clusters: how many to visit", .fallback = "21",
     .min = 1, .max = UINT32_MAX},
    {"show", .type = AKIN_FLAG_TEXT, .value = "FIELD,...", .help = "stored fields to print; '*' is all",
     .commas = true},
    {"explain", .help = "show each field's part in a score (weight x cosine) and the words behind it"},
    {"json", .help = "print the SearchResponse as one line of JSON"},
    {"paged", .help = "also print a token for the next page; the search is then exact"},
    {"page-token", .type = AKIN_FLAG_TEXT, .value = "TOKEN", .help = "continue the same query from this token"},
    {"allow-partial", .help = "answer without the shards that are down, and name them"},
    {"queries", .type = AKIN_FLAG_PATH, .value = "FILE",
     .help = "answer one JSON SearchRequest a line, in order, as JSON; - is stdin. Flags give each line's defaults"},
    {"keep-going", .help = "with --queries, answer a failed query with {\"error\": ...} and go on"},
    {0},
};

const struct akin_command akin_search_command = {
    .name = "search",
    .section = AKIN_SECTION_SEARCH,
    .summary = "find the records most like a text or like other records",
    .operands = "COLLECTION [TEXT]",
    .min_operands = 1,
    .max_operands = 2,
    .description =
        "Finds the records most like a query: TEXT for every weighted field, text for single fields, records to be "
        "like or unlike, or any mix. A score is the weighted sum of the fields' cosines, from 0 to 1.\n\n"
        "Every mode gives true scores. exact finds the true top k; auto takes the cheapest way that meets --recall; "
        "clusters scores only the members of the clusters nearest the query.",
    .examples = "akin search papers \"graph clustering\" --data db\n"
                "akin search papers --like p17 -w title=0.2,authors=0.6,abstract=0.2 --explain\n"
                "akin search papers --in authors=Knuth --filter 'year < 1980' --show title,year\n"
                "echo '{\"like\":[\"p17\"],\"k\":3}' | akin search papers --queries -",
    .flags = flags,
    .shared = akin_client_flags,
    .run = run,
};
