#include "cli/queries.h"

#include <jansson.h>

#include "cli/format.h"
#include "cli/terminal.h"
#include "lib/base/limits.h"
#include "lib/base/mem.h"
#include "lib/pb/json.h"

enum { BATCH_SEARCHES = 256 };

struct batch {
    const struct akin_client *client;
    struct akin_lines *lines;
    const Akin__V1__SearchRequest *defaults;
    bool keep_going;
    size_t failures;
    size_t per_call; /* falls once replies turn out not to fit */

    struct akin_arena arena; /* holds the searches */
    Akin__V1__SearchRequest *searches[BATCH_SEARCHES];
    size_t line_numbers[BATCH_SEARCHES];
    size_t count, bytes;
};

static bool names(const json_t *line, const char *proto_name, const char *json_name) {
    const json_t *value = json_object_get(line, proto_name);
    value = value ? value : json_object_get(line, json_name);
    return value && !json_is_null(value);
}

/* The parsed request cannot tell "explain": false from no mention of it, so this looks at the line's own keys. */
static void inherit(Akin__V1__SearchRequest *search, const Akin__V1__SearchRequest *defaults, const json_t *line) {
#define INHERIT(member, json_name) search->member = (names(line, #member, json_name) ? search : defaults)->member
#define INHERIT_LIST(member, json_name) \
    INHERIT(member, json_name), search->n_##member = (names(line, #member, json_name) ? search : defaults)->n_##member
    INHERIT(text, "text");
    INHERIT_LIST(fields, "fields");
    INHERIT_LIST(like, "like");
    INHERIT_LIST(unlike, "unlike");
    INHERIT_LIST(like_records, "likeRecords");
    INHERIT_LIST(weights, "weights");
    INHERIT(k, "k");
    INHERIT(mode, "mode");
    INHERIT(visit, "visit");
    INHERIT(recall, "recall");
    INHERIT(filter, "filter");
    INHERIT_LIST(show, "show");
    INHERIT(explain, "explain");
    INHERIT(min_score, "minScore");
    INHERIT(paged, "paged");
    INHERIT(page_token, "pageToken");
    INHERIT(max_per_topic, "maxPerTopic");
    INHERIT(allow_partial, "allowPartial");
#undef INHERIT_LIST
#undef INHERIT
}

static enum akin_code parse_line(struct akin_arena *arena, struct akin_bytes text,
                                 const Akin__V1__SearchRequest *defaults, Akin__V1__SearchRequest **out,
                                 struct akin_err *err) {
    AKIN_TRY(akin_pb_from_json(arena, &akin__v1__search_request__descriptor, text, out, err));
    json_error_t error;
    json_t *line = json_loadb(text.data, text.len, JSON_DECODE_INT_AS_REAL, &error);
    if (!line)
        return akin_fail(err, AKIN_INVALID, "%s", error.text);
    inherit(*out, defaults, line);
    json_decref(line);
    return AKIN_OK;
}

/* Deals with the failure in err: AKIN_OK if the run goes on. */
static enum akin_code fail_line(struct batch *batch, size_t line_number, struct akin_err *err) {
    if (!batch->keep_going)
        return akin_err_wrap(err, "%s:%zu", batch->lines->name, line_number);
    Akin__V1__SearchResult *result = AKIN_PB(&batch->arena, search_result);
    result->outcome_case = AKIN__V1__SEARCH_RESULT__OUTCOME_ERROR;
    result->error = AKIN_PB(&batch->arena, error);
    result->error->code = (int32_t)err->code;
    result->error->message = err->message;
    akin_out_json(result);
    akin_note("akin: %s:%zu: %s", batch->lines->name, line_number, err->message);
    batch->failures++;
    return AKIN_OK;
}

/* Sends the searches from *next on, and moves *next past those that have their answer. */
static enum akin_code send_some(struct batch *batch, struct akin_arena *arena, size_t *next, struct akin_err *err) {
    Akin__V1__BatchSearchRequest *request = AKIN_PB(arena, batch_search_request);
    request->collection = batch->defaults->collection;
    request->searches = batch->searches + *next;
    request->n_searches = AKIN_MIN(batch->count - *next, batch->per_call);
    Akin__V1__BatchSearchResponse *response;
    AKIN_TRY(akin_client_call(batch->client, arena, "BatchSearch", request, &response, err));
    if (response->n_results != request->n_searches)
        return akin_fail(err, AKIN_INTERNAL, "%zu searches got %zu answers", request->n_searches, response->n_results);

    for (size_t i = 0; i < response->n_results; i++, ++*next) {
        const Akin__V1__SearchResult *result = response->results[i];
        if (result->outcome_case == AKIN__V1__SEARCH_RESULT__OUTCOME_RESPONSE) {
            akin_out_json(result->response);
            continue;
        }
        if (result->outcome_case != AKIN__V1__SEARCH_RESULT__OUTCOME_ERROR)
            return akin_fail(err, AKIN_INTERNAL, "a search got an empty answer");
        if (result->error->code == AKIN_EXHAUSTED && request->n_searches > 1) {
            batch->per_call = AKIN_MAX(i, 1);
            break;
        }
        akin_fail(err, (enum akin_code)result->error->code, "%s", result->error->message);
        AKIN_TRY(fail_line(batch, batch->line_numbers[*next], err));
    }
    return AKIN_OK;
}

static enum akin_code answer_waiting(struct batch *batch, struct akin_err *err) {
    enum akin_code code = AKIN_OK;
    for (size_t next = 0; next < batch->count && code == AKIN_OK;) {
        struct akin_arena arena = {0};
        code = send_some(batch, &arena, &next, err);
        akin_arena_free(&arena);
    }
    batch->count = batch->bytes = 0;
    akin_arena_free(&batch->arena);
    return code == AKIN_OK ? akin_out_flush(err) : code;
}

static enum akin_code add_line(struct batch *batch, struct akin_bytes text, struct akin_err *err) {
    size_t bytes = text.len + protobuf_c_message_get_packed_size(&batch->defaults->base);
    if (batch->count == BATCH_SEARCHES || batch->bytes + bytes > AKIN_MAX_REQUEST_BYTES / 4)
        AKIN_TRY(answer_waiting(batch, err));

    struct akin_err problem;
    if (parse_line(&batch->arena, text, batch->defaults, &batch->searches[batch->count], &problem) != AKIN_OK) {
        AKIN_TRY(answer_waiting(batch, err));
        *err = problem;
        return fail_line(batch, batch->lines->number, err);
    }
    batch->line_numbers[batch->count++] = batch->lines->number;
    batch->bytes += bytes;
    return AKIN_OK;
}

static enum akin_code answer_all(struct batch *batch, struct akin_err *err) {
    while (!batch->lines->ended) {
        AKIN_TRY(akin_lines_fill(batch->lines, err));
        for (struct akin_bytes line; akin_lines_take(batch->lines, &line);)
            AKIN_TRY(add_line(batch, line, err));
        AKIN_TRY(answer_waiting(batch, err));
    }
    if (batch->failures > 0)
        return akin_fail(err, AKIN_INVALID, "%s of the queries failed", akin_format_count(batch->failures).text);
    return AKIN_OK;
}

enum akin_code akin_queries_answer(const struct akin_client *client, struct akin_lines *lines,
                                   const Akin__V1__SearchRequest *defaults, bool keep_going, struct akin_err *err) {
    struct batch batch = {client, lines, defaults, keep_going, .per_call = BATCH_SEARCHES};
    enum akin_code code = answer_all(&batch, err);
    akin_arena_free(&batch.arena);
    return code;
}
