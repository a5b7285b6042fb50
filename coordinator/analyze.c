/* Analyze. */
#include <string.h>

#include "coordinator/catalog.h"
#include "coordinator/checks.h"
#include "coordinator/handlers.h"
#include "coordinator/models.h"
#include "coordinator/weights.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

enum { MOST_TEXT_BYTES = 64 << 10 };

struct listing {
    struct akin_arena *arena;
    const struct akin_model *model; /* may be NULL */
    unsigned field;
    size_t count, capacity;
    Akin__V1__Token **tokens;
};

static void add_token(void *context, const struct akin_token *found) {
    struct listing *listing = context;
    Akin__V1__Token *token = AKIN_PB(listing->arena, token);
    token->term = akin_arena_copy(listing->arena, found->term.data, found->term.len);
    token->start = (uint32_t)found->start;
    token->end = (uint32_t)found->end;
    token->df = listing->model ? akin_model_df(listing->model, akin_term_key(listing->field, found->hash)) : 0;
    listing->tokens = akin_grow(listing->tokens, &listing->capacity, listing->count + 1, sizeof(void *));
    listing->tokens[listing->count++] = token;
}

static enum akin_code list_tokens(const struct akin_analyzer *analyzer, const char *text, struct listing listing,
                                  Akin__V1__AnalyzeResponse *response, struct akin_err *err) {
    akin_analyze(analyzer, akin_bytes_of(text), add_token, &listing);
    response->n_tokens = listing.count;
    response->tokens = akin_arena_copy(listing.arena, listing.tokens, listing.count * sizeof(void *));
    free(listing.tokens);
    return akin_check_reply(protobuf_c_message_get_packed_size(&response->base), "send less text", err);
}

static enum akin_code analyze_as_field(struct akin_task *task, const void *in, void *out) {
    const Akin__V1__AnalyzeRequest *request = in;
    const struct akin_schema *schema = &task->collection->schema;
    struct akin_call *call = task->call;
    unsigned field;
    struct akin_model *model;
    AKIN_TRY(akin_text_field(schema, request->field, &field, call->err));
    AKIN_TRY(akin_models_get(task, &model));
    enum akin_code code =
        list_tokens(schema->fields[field].analyzer, request->text,
                    (struct listing){.arena = call->arena, .model = model, .field = field}, out, call->err);
    akin_model_unref(model);
    return code;
}

static enum akin_code unknown_type(const char *type, struct akin_err *err) {
    struct akin_buf names = {0};
    for (size_t i = 0; akin_analyzer_name(i); i++)
        akin_buf_printf(&names, "%s%s", i ? ", " : "", akin_analyzer_name(i));
    akin_fail(err, AKIN_INVALID, "\"%.50s\" is no text type; those are: %s", type, akin_buf_string(&names));
    akin_buf_free(&names);
    return AKIN_INVALID;
}

enum akin_code akin_on_analyze(void *self, struct akin_call *call, const void *in, void *out) {
    const Akin__V1__AnalyzeRequest *request = in;
    AKIN_TRY(akin_check_limit("text", strlen(request->text), "bytes", MOST_TEXT_BYTES, call->err));
    if (*request->type ? *request->field : !*request->collection || !*request->field)
        return akin_fail(call->err, AKIN_INVALID, "give either type, or collection and field");
    if (!*request->type)
        return akin_task_run(self, call, request->collection, analyze_as_field, in, out);
    const struct akin_analyzer *analyzer = akin_analyzer_find(request->type);
    return analyzer ? list_tokens(analyzer, request->text, (struct listing){.arena = call->arena}, out, call->err)
                    : unknown_type(request->type, call->err);
}
