#include "cli/quality/ask.h"

#include <jansson.h>
#include <string.h>

#include "cli/retry.h"
#include "cli/terminal.h"
#include "lib/base/limits.h"
#include "lib/base/mem.h"
#include "lib/text/analyzer.h"

/* Few enough that a batch's reply nearly always fits. */
enum { HITS_PER_BATCH = 20000, EXPLAINED_FIELDS_PER_BATCH = 5000, MOST_PER_BATCH = 64 };

static Akin__V1__SearchRequest *request_for(const struct akin_args *args, struct akin_arena *arena,
                                            const struct akin_question *question, const struct akin_asking *asking) {
    Akin__V1__SearchRequest *request = akin_arena_copy(arena, question->query, sizeof *request);
    request->collection = args->operands[0];
    AKIN_WEIGHTS_SET(arena, request, weights, search_request, asking->weights);
    request->k = asking->k;
    request->mode = asking->mode;
    request->visit = asking->visit;
    request->recall = asking->recall;
    request->explain = asking->explain;
    if (asking->filter && !*request->filter)
        request->filter = asking->filter;
    return request;
}

static size_t batch_size(const struct akin_asking *asking) {
    size_t fitting =
        asking->explain ? EXPLAINED_FIELDS_PER_BATCH / (asking->k * asking->weights.count) : HITS_PER_BATCH / asking->k;
    return asking->one_by_one ? 1 : AKIN_MAX(AKIN_MIN(fitting, MOST_PER_BATCH), 1);
}

/* Asks some questions from *next on, and moves *next past them. A search that fails in the batch, be it only for
 * lack of room in the reply, is asked again alone. */
static enum akin_code ask_some(struct akin_args *args, struct akin_arena *arena, struct akin_questions questions,
                               const struct akin_asking *asking, size_t *next, struct akin_err *err) {
    Akin__V1__BatchSearchRequest *batch = AKIN_PB(arena, batch_search_request);
    size_t most = AKIN_MIN(batch_size(asking), questions.count - *next);
    batch->searches = AKIN_NEW(arena, Akin__V1__SearchRequest *, most);
    for (size_t bytes = 0; batch->n_searches < most && bytes < AKIN_MAX_REQUEST_BYTES / 4; batch->n_searches++) {
        batch->searches[batch->n_searches] =
            request_for(args, arena, &questions.items[*next + batch->n_searches], asking);
        bytes += akin__v1__search_request__get_packed_size(batch->searches[batch->n_searches]);
    }
    Akin__V1__BatchSearchResponse *answers = AKIN_PB(arena, batch_search_response);
    if (batch->n_searches > 1)
        AKIN_TRY(akin_client_retry(args->client, arena, "BatchSearch", batch, &answers, err));
    for (size_t i = 0; i < batch->n_searches; i++, ++*next) {
        Akin__V1__SearchResponse *response;
        if (i < answers->n_results && answers->results[i]->outcome_case == AKIN__V1__SEARCH_RESULT__OUTCOME_RESPONSE)
            response = answers->results[i]->response;
        else if (akin_client_retry(args->client, arena, "Search", batch->searches[i], &response, err) != AKIN_OK)
            return akin_err_wrap(err, "%s", questions.items[*next].origin);
        asking->take(asking->context, *next, response);
    }
    return AKIN_OK;
}

enum akin_code akin_ask(struct akin_args *args, struct akin_questions questions, const struct akin_asking *asking,
                        struct akin_err *err) {
    enum akin_code code = AKIN_OK;
    for (size_t next = 0; next < questions.count && code == AKIN_OK;) {
        akin_progress(asking->label, (double)next / (double)questions.count, "query %zu of %zu", next + 1,
                      questions.count);
        struct akin_arena arena = {0};
        code = ask_some(args, &arena, questions, asking, &next, err);
        akin_arena_free(&arena);
    }
    return code;
}

enum akin_code akin_default_weights(struct akin_args *args, struct akin_weights *out, struct akin_err *err) {
    Akin__V1__Collection *collection;
    AKIN_TRY(akin_client_settings(args->client, args->arena, args->operands[0], &collection, err));
    *out = (struct akin_weights){AKIN_NEW(args->arena, struct akin_weight, collection->n_fields), 0};
    double sum = 0;
    for (size_t i = 0; i < collection->n_fields; i++) {
        if (!akin_analyzer_find(collection->fields[i]->type))
            continue;
        struct akin_weight weight = {collection->fields[i]->name, collection->n_default_weights ? 0 : 1};
        for (size_t j = 0; j < collection->n_default_weights; j++)
            if (strcmp(collection->default_weights[j]->key, weight.field) == 0)
                weight.value = collection->default_weights[j]->value;
        sum += weight.value;
        out->items[out->count++] = weight;
    }
    for (size_t i = 0; i < out->count; i++)
        out->items[i].value /= sum;
    return out->count ? AKIN_OK : akin_fail(err, AKIN_PRECONDITION, "%s has no text field", collection->name);
}

struct akin_weights akin_weights_leaning(struct akin_arena *arena, struct akin_weights fields, size_t position,
                                         double share) {
    fields.items = akin_arena_copy(arena, fields.items, fields.count * sizeof *fields.items);
    for (size_t i = 0; i < fields.count; i++)
        fields.items[i].value = i == position ? share : (1 - share) / (double)(fields.count - 1);
    return fields;
}

char *akin_weights_text(struct akin_arena *arena, struct akin_weights weights) {
    char *text = "";
    for (size_t i = 0; i < weights.count; i++)
        if (weights.items[i].value > 0)
            text = akin_arena_printf(arena, "%s%s%s=%.3g", text, *text ? "," : "", weights.items[i].field,
                                     weights.items[i].value);
    return text;
}

json_t *akin_weights_json(struct akin_weights weights) {
    json_t *object = json_object();
    for (size_t i = 0; i < weights.count; i++)
        json_object_set_new(object, weights.items[i].field, json_real(weights.items[i].value));
    return object;
}

void akin_print_report(json_t *report) {
    char *text = json_dumps(report, JSON_COMPACT | JSON_REAL_PRECISION(6));
    akin_out_json_text(akin_bytes_of(text));
    free(text);
    json_decref(report);
}
