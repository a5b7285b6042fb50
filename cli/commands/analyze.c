#include "cli/client.h"
#include "cli/format.h"
#include "cli/table.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "lib/text/analyzer.h"

struct token_list {
    struct akin_arena *arena;
    Akin__V1__AnalyzeResponse *response;
};

/* Only counts while the response has no room for tokens. */
static void add_token(void *context, const struct akin_token *token) {
    const struct token_list *list = context;
    size_t at = list->response->n_tokens++;
    if (!list->response->tokens)
        return;
    Akin__V1__Token *out = list->response->tokens[at];
    out->term = akin_arena_copy(list->arena, token->term.data, token->term.len);
    out->start = (uint32_t)token->start;
    out->end = (uint32_t)token->end;
}

static enum akin_code fail_type(struct akin_args *args, const char *type, struct akin_err *err) {
    const char *known = akin_analyzer_name(0);
    for (size_t i = 1; akin_analyzer_name(i); i++)
        known = akin_arena_printf(args->arena, "%s, %s", known, akin_analyzer_name(i));
    return akin_usage(args, err, "--type is \"%.200s\"; use one of %s", type, known);
}

/* A type alone needs neither a server nor a folder. */
static enum akin_code analyze_here(struct akin_args *args, const char *text, Akin__V1__AnalyzeResponse **out,
                                   struct akin_err *err) {
    if (akin_arg_origin(args, "field") == AKIN_FROM_FLAG)
        return akin_usage(args, err, "--field needs a COLLECTION before the TEXT");
    const struct akin_analyzer *analyzer = akin_analyzer_find(akin_arg_text(args, "type"));
    if (!analyzer)
        return fail_type(args, akin_arg_text(args, "type"), err);
    struct token_list list = {args->arena, AKIN_PB(args->arena, analyze_response)};
    akin_analyze(analyzer, akin_bytes_of(text), add_token, &list);
    list.response->tokens = AKIN_PB_LIST(args->arena, token, list.response->n_tokens);
    list.response->n_tokens = 0;
    akin_analyze(analyzer, akin_bytes_of(text), add_token, &list);
    *out = list.response;
    return AKIN_OK;
}

static enum akin_code analyze_field(struct akin_args *args, char *text, Akin__V1__AnalyzeResponse **out,
                                    struct akin_err *err) {
    if (!akin_arg_given(args, "field") || akin_arg_origin(args, "type") == AKIN_FROM_FLAG)
        return akin_usage(args, err, "with a COLLECTION give --field, not --type; put quotes around several words");
    AKIN_TRY(akin_connect(args, AKIN_EXISTING_FOLDER, err));
    Akin__V1__AnalyzeRequest *request = AKIN_PB(args->arena, analyze_request);
    request->collection = args->operands[0];
    request->field = akin_arg_text(args, "field");
    request->text = text;
    return akin_client_call(args->client, args->arena, "Analyze", request, out, err);
}

static void print_tokens(struct akin_arena *arena, const Akin__V1__AnalyzeResponse *response, struct akin_bytes text,
                         bool with_df) {
    static const struct akin_column columns[] = {{.title = "term", .style = AKIN_BOLD},
                                                 {.title = "from", .flexible = true},
                                                 {.title = "records", .right = true}};
    struct akin_table *table = akin_table_new(arena, columns, with_df ? 3 : 2);
    for (size_t i = 0; i < response->n_tokens; i++) {
        const Akin__V1__Token *token = response->tokens[i];
        size_t end = AKIN_MIN(token->end, text.len), start = AKIN_MIN(token->start, end);
        akin_table_cell(table, "%s", token->term);
        akin_table_cell(table, "%.*s", (int)(end - start), text.data + start);
        if (with_df)
            akin_table_cell(table, "%s", akin_format_count(token->df).text);
    }
    akin_table_print(table);
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    bool in_collection = args->operand_count == 2;
    char *text = args->operands[args->operand_count - 1];
    Akin__V1__AnalyzeResponse *response = AKIN_PB(args->arena, analyze_response);
    AKIN_TRY(in_collection ? analyze_field(args, text, &response, err) : analyze_here(args, text, &response, err));
    if (akin_arg_switch(args, "json"))
        akin_out_json(response);
    else if (response->n_tokens == 0)
        akin_note("No terms: the text has only stop words, or no letters or digits.");
    else
        print_tokens(args->arena, response, akin_bytes_of(text), in_collection);
    return AKIN_OK;
}

static const struct akin_flag flags[] = {
    {"type", .type = AKIN_FLAG_TEXT, .value = "TYPE", .help = "simple, names or a Snowball language",
     .fallback = "english"},
    {"field", .type = AKIN_FLAG_TEXT, .value = "FIELD", .help = "analyze as this field of COLLECTION does"},
    {"json", .help = "print the AnalyzeResponse as JSON"},
    {0},
};

const struct akin_command akin_analyze_command = {
    .name = "analyze",
    .section = AKIN_SECTION_SEARCH,
    .summary = "show the terms that a text becomes",
    .operands = "[COLLECTION] TEXT",
    .min_operands = 1,
    .max_operands = 2,
    .description = "Shows the terms that a text becomes, which explains why it does or does not match. With a "
                   "collection and --field it also shows how many records held each term at the last build. Without "
                   "one it needs no server and no data folder.",
    .examples = "akin analyze \"Clustering the Graphs\"\n"
                "akin analyze \"Knuth, Donald E.\" --type names\n"
                "akin analyze papers \"graph clustering\" --field title --data db",
    .flags = flags,
    .shared = akin_client_flags,
    .run = run,
};
