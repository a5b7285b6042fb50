#include "coordinator/inquiry.h"

#include <string.h>

#include "coordinator/checks.h"
#include "coordinator/fetch.h"
#include "lib/filter/filter.h"
#include "lib/pb/message.h"
#include "lib/record/record.h"

enum { DEFAULT_K = 10, DEFAULT_VISIT = 21 };
#define DEFAULT_RECALL 0.99

static enum akin_code check_numbers(const Akin__V1__SearchRequest *request, struct akin_err *err) {
    AKIN_TRY(akin_check_limit("k", request->k, NULL, AKIN_MAX_K, err));
    if ((unsigned)request->mode > AKIN__V1__MODE__MODE_EXACT)
        return akin_fail(err, AKIN_INVALID, "mode is %d; use MODE_AUTO, MODE_CLUSTERS or MODE_EXACT", request->mode);
    if (!(request->recall >= 0 && request->recall <= 1))
        return akin_fail(err, AKIN_INVALID, "recall is %g; it must be above 0 and at most 1", request->recall);
    if (!(request->min_score >= 0 && request->min_score <= 1))
        return akin_fail(err, AKIN_INVALID, "min_score is %g; it must be from 0 to 1", request->min_score);
    return AKIN_OK;
}

static enum akin_code check_parts(const Akin__V1__SearchRequest *request, const struct akin_schema *schema,
                                  struct akin_err *err) {
    size_t text_bytes = strlen(request->text);
    for (size_t i = 0; i < request->n_fields; i++) {
        unsigned position;
        AKIN_TRY(akin_text_field(schema, request->fields[i]->key, &position, err));
        text_bytes += strlen(request->fields[i]->value);
    }
    AKIN_TRY(akin_check_limit("the query", text_bytes, "bytes of text", AKIN_MAX_QUERY_BYTES, err));
    AKIN_TRY(akin_check_limit("the query", request->n_like + request->n_unlike + request->n_like_records,
                              "examples (like, unlike and like_records)", AKIN_MAX_EXAMPLES, err));
    AKIN_TRY(akin_check_ids("like", request->like, request->n_like, AKIN_MAX_EXAMPLES, err));
    AKIN_TRY(akin_check_ids("unlike", request->unlike, request->n_unlike, AKIN_MAX_EXAMPLES, err));
    for (size_t i = 0; i < request->n_like_records; i++)
        if (akin_record_check(schema, request->like_records[i], err) != AKIN_OK)
            return akin_err_wrap(err, "like_records[%zu]", i);
    if (text_bytes + request->n_like + request->n_like_records == 0)
        return akin_fail(err, AKIN_INVALID, "%s; give text, text for a field, or a record to be like",
                         request->n_unlike ? "unlike alone is no query" : "the query is empty");
    return AKIN_OK;
}

static enum akin_code resolve_shown(struct akin_inquiry *inquiry, struct akin_err *err) {
    for (size_t i = 0; i < inquiry->request->n_show; i++) {
        const char *name = inquiry->request->show[i];
        unsigned position;
        if (strcmp(name, "*") == 0)
            inquiry->shown = UINT64_MAX;
        else if (strcmp(name, "id") == 0)
            continue; /* every hit has it */
        else if (akin_schema_require(inquiry->schema, name, &position, err) == AKIN_OK)
            inquiry->shown |= UINT64_C(1) << position;
        else
            return akin_err_wrap(err, "show");
    }
    return AKIN_OK;
}

static enum akin_code resolve_weights(const struct akin_task *task, struct akin_inquiry *inquiry) {
    const Akin__V1__SearchRequest *request = inquiry->request;
    struct akin_err *err = task->call->err;
    if (request->n_weights == 0)
        return akin_weights_default(&inquiry->weights, inquiry->schema, task->collection->state->settings, err);
    for (size_t i = 0; i < request->n_weights; i++)
        AKIN_TRY(akin_weights_add(&inquiry->weights, inquiry->schema, request->weights[i]->key,
                                  request->weights[i]->value, err));
    return akin_weights_scale(&inquiry->weights, inquiry->schema, err);
}

enum akin_code akin_inquiry_check(const struct akin_task *task, const Akin__V1__SearchRequest *request,
                                  struct akin_inquiry *inquiry) {
    struct akin_call *call = task->call;
    *inquiry = (struct akin_inquiry){
        .request = request,
        .schema = &task->collection->schema,
        .k = request->k ? request->k : DEFAULT_K,
        .visit = request->visit ? request->visit : DEFAULT_VISIT,
        .recall = request->recall > 0 ? request->recall : DEFAULT_RECALL,
        .paged = request->paged || *request->page_token,
    };
    const struct akin_filter *filter; /* the shards parse it again, and use it */
    AKIN_TRY(check_numbers(request, call->err));
    AKIN_TRY(resolve_weights(task, inquiry));
    AKIN_TRY(check_parts(request, inquiry->schema, call->err));
    AKIN_TRY(resolve_shown(inquiry, call->err));
    return akin_filter_parse(request->filter, inquiry->schema, call->arena, &filter, call->err);
}

static struct akin_vector weigh_record(const struct akin_inquiry *inquiry, const Akin__V1__Record *record,
                                       struct akin_arena *arena) {
    struct akin_doc doc;
    akin_record_analyze(inquiry->schema, record, arena, &doc);
    return akin_model_weigh(inquiry->model, &doc, arena);
}

/* The part that has texts[i], where that is not NULL, in field i. Fields without weight need no analysis. */
static struct akin_vector weigh_texts(const struct akin_inquiry *inquiry, char *const texts[AKIN_MAX_FIELDS],
                                      struct akin_arena *arena) {
    Akin__V1__Record *record = AKIN_PB(arena, record);
    record->fields = AKIN_NEW(arena, Akin__V1__Record__FieldsEntry *, inquiry->schema->count);
    for (unsigned i = 0; i < inquiry->schema->count; i++) {
        if (!texts[i] || inquiry->weights.of[i] == 0)
            continue;
        Akin__V1__Record__FieldsEntry *entry = record->fields[record->n_fields++] =
            AKIN_PB(arena, record__fields_entry);
        entry->key = (char *)inquiry->schema->fields[i].name;
        entry->value = AKIN_PB(arena, value);
        entry->value->kind_case = AKIN__V1__VALUE__KIND_TEXT;
        entry->value->text = texts[i];
    }
    return weigh_record(inquiry, record, arena);
}

struct examples {
    const struct akin_model *model;
    struct akin_arena *arena;
    struct akin_vector *vectors;
    bool *found;
};

static enum akin_code weigh_example(void *context, size_t position, const struct akin_doc *doc) {
    struct examples *examples = context;
    examples->vectors[position] = akin_model_weigh(examples->model, doc, examples->arena);
    examples->found[position] = true;
    return AKIN_OK;
}

static enum akin_code weigh_stored(const struct akin_task *task, const struct akin_inquiry *inquiry,
                                   struct akin_vector *vectors) {
    struct akin_call *call = task->call;
    size_t count = inquiry->example_count;
    struct examples examples = {inquiry->model, call->arena, vectors, AKIN_NEW(call->arena, bool, count)};
    AKIN_TRY(akin_fetch_docs(task, inquiry->examples, count, weigh_example, &examples));
    for (size_t i = 0; i < count; i++)
        if (!examples.found[i])
            return akin_fail(call->err, AKIN_NOT_FOUND, "the collection \"%s\" has no record with the id \"%s\"",
                             task->collection->name, inquiry->examples[i]);
    return AKIN_OK;
}

enum akin_code akin_inquiry_weigh(const struct akin_task *task, struct akin_model *model,
                                  struct akin_inquiry *inquiry) {
    enum { TEXT_PARTS = 2 };
    const Akin__V1__SearchRequest *request = inquiry->request;
    struct akin_arena *arena = task->call->arena;
    size_t examples = request->n_unlike + request->n_like + request->n_like_records;
    inquiry->model = model;
    inquiry->examples = AKIN_NEW(arena, char *, examples);
    for (size_t i = 0; i < request->n_unlike; i++)
        inquiry->examples[inquiry->example_count++] = request->unlike[i];
    for (size_t i = 0; i < request->n_like; i++)
        inquiry->examples[inquiry->example_count++] = request->like[i];

    /* The negative parts, then the positive ones. */
    struct akin_vector *parts = AKIN_NEW(arena, struct akin_vector, examples + TEXT_PARTS);
    AKIN_TRY(weigh_stored(task, inquiry, parts));
    size_t count = inquiry->example_count;
    for (size_t i = 0; i < request->n_like_records; i++) {
        parts[count++] = weigh_record(inquiry, request->like_records[i], arena);
        if (*request->like_records[i]->id)
            inquiry->examples[inquiry->example_count++] = request->like_records[i]->id;
    }
    if (*request->text) {
        char *texts[AKIN_MAX_FIELDS];
        for (unsigned i = 0; i < AKIN_MAX_FIELDS; i++)
            texts[i] = request->text;
        parts[count++] = weigh_texts(inquiry, texts, arena);
    }
    if (request->n_fields) {
        char *texts[AKIN_MAX_FIELDS] = {0};
        for (size_t i = 0; i < request->n_fields; i++)
            texts[akin_schema_find(inquiry->schema, request->fields[i]->key)] = request->fields[i]->value;
        parts[count++] = weigh_texts(inquiry, texts, arena);
    }
    inquiry->vector = akin_vector_query(parts + request->n_unlike, count - request->n_unlike, parts, request->n_unlike,
                                        inquiry->weights.of, arena);
    return AKIN_OK;
}

char *akin_inquiry_why_empty(const struct akin_inquiry *inquiry, struct akin_arena *arena) {
    const Akin__V1__SearchRequest *request = inquiry->request;
    struct akin_buf fields = {0};
    for (unsigned i = 0; i < inquiry->schema->count; i++)
        if (inquiry->weights.of[i] > 0)
            akin_buf_printf(&fields, "%s%s", fields.len ? ", " : "", inquiry->schema->fields[i].name);
    const char *passing = *request->filter ? " that passes the filter" : "";
    char *why;
    if (inquiry->vector.count == 0)
        why = akin_arena_printf(arena, "the query is empty, or has only stop words, in the weighted fields (%s)",
                                fields.data);
    else if (*request->page_token)
        why = "there are no more hits";
    else if (request->min_score > 0)
        why = akin_arena_printf(arena, "no record%s scores at least %g", passing, request->min_score);
    else if (request->n_unlike)
        why = akin_arena_printf(arena, "no record%s is more like the query than like the unlike examples", passing);
    else
        why = akin_arena_printf(arena, "no %srecord%s shares a word with the query in the weighted fields (%s)",
                                inquiry->example_count ? "other " : "", passing, fields.data);
    akin_buf_free(&fields);
    return why;
}
