#include "cli/quality/questions.h"

#include <string.h>

#include "cli/format.h"
#include "cli/ids.h"
#include "cli/quality/files.h"
#include "cli/retry.h"
#include "cli/terminal.h"
#include "lib/base/hash.h"
#include "lib/base/limits.h"
#include "lib/base/mem.h"
#include "lib/measure/measure.h"
#include "lib/pb/message.h"

enum { IDS_PER_GET = 256 };

static int compare_strings(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

bool akin_question_accepts(const struct akin_question *question, const char *id) {
    return bsearch(&id, question->relevant.items, question->relevant.count, sizeof id, compare_strings) != NULL;
}

double akin_question_ndcg(const struct akin_question *question, const Akin__V1__SearchResponse *response, size_t k) {
    bool relevant[AKIN_MAX_K];
    size_t count = AKIN_MIN(response->n_hits, AKIN_COUNT(relevant));
    for (size_t i = 0; i < count; i++)
        relevant[i] = akin_question_accepts(question, response->hits[i]->id);
    return akin_ndcg(relevant, count, question->relevant.count, k);
}

enum akin_code akin_questions_check_flags(struct akin_args *args, struct akin_err *err) {
    bool pairs = akin_arg_given(args, "pairs"), queries = akin_arg_given(args, "queries");
    if (pairs && queries)
        return akin_usage(args, err, "give --pairs or --queries, not both");
    if (akin_arg_given(args, "judgements") && !queries)
        return akin_usage(args, err, "--judgements needs --queries");
    return AKIN_OK;
}

static struct akin_question like_question(struct akin_arena *arena, const char *id) {
    struct akin_question question = {.id = akin_arena_strdup(arena, id),
                                     .origin = akin_arena_printf(arena, "like %s", id),
                                     .query = AKIN_PB(arena, search_request)};
    question.query->like = akin_arena_copy(arena, &question.id, sizeof question.id);
    question.query->n_like = 1;
    return question;
}

static uint64_t rank_of(const struct akin_args *args, const char *id) {
    return akin_hash(id, strlen(id), akin_arg_uint(args, "seed"));
}

/* The targets of the links from *next on that share its source; moves *next past them. */
static struct akin_strings take_targets(struct akin_arena *arena, struct akin_links links, size_t *next) {
    size_t first = *next;
    while (*next < links.count && strcmp(links.items[*next].from, links.items[first].from) == 0)
        ++*next;
    struct akin_strings targets = {AKIN_NEW(arena, char *, *next - first), *next - first};
    for (size_t i = 0; i < targets.count; i++)
        targets.items[i] = links.items[first + i].to;
    return targets;
}

static enum akin_code from_pairs(struct akin_args *args, struct akin_questions *out, struct akin_err *err) {
    struct akin_links links;
    AKIN_TRY(akin_read_pairs(args->arena, akin_arg_text(args, "pairs"), &links, err));
    *out = (struct akin_questions){AKIN_NEW(args->arena, struct akin_question, links.count), 0, true};
    for (size_t next = 0; next < links.count;) {
        struct akin_question *question = &out->items[out->count++];
        *question = like_question(args->arena, links.items[next].from);
        question->relevant = take_targets(args->arena, links, &next);
        /* A pair that is listed both ways gets one rank, and so stays on one side of a split. */
        const char *partner = question->relevant.items[0];
        question->rank = rank_of(args, strcmp(partner, question->id) < 0 ? partner : question->id);
    }
    return AKIN_OK;
}

static int compare_ids(const void *a, const void *b) {
    return strcmp(((const struct akin_question *)a)->id, ((const struct akin_question *)b)->id);
}

static enum akin_code judge(struct akin_args *args, struct akin_questions *questions, struct akin_err *err) {
    struct akin_links links;
    AKIN_TRY(akin_read_judgements(args->arena, akin_arg_text(args, "judgements"), &links, err));
    struct akin_question *items = questions->items;
    qsort(items, questions->count, sizeof *items, compare_ids);
    for (size_t i = 1; i < questions->count; i++)
        if (compare_ids(&items[i - 1], &items[i]) == 0)
            return akin_fail(err, AKIN_INVALID, "%s and %s have the same id, \"%.200s\"", items[i - 1].origin,
                             items[i].origin, items[i].id);
    for (size_t next = 0; next < links.count;) {
        struct akin_question key = {.id = links.items[next].from};
        struct akin_question *question = bsearch(&key, items, questions->count, sizeof key, compare_ids);
        struct akin_strings relevant = take_targets(args->arena, links, &next);
        if (question)
            question->relevant = relevant;
    }
    questions->judged = true;
    return AKIN_OK;
}

static enum akin_code from_queries(struct akin_args *args, struct akin_questions *out, struct akin_err *err) {
    bool judged = akin_arg_given(args, "judgements");
    AKIN_TRY(akin_read_questions(args->arena, akin_arg_text(args, "queries"), judged, out, err));
    for (size_t i = 0; i < out->count; i++)
        out->items[i].rank = rank_of(args, out->items[i].id);
    return judged ? judge(args, out, err) : AKIN_OK;
}

static enum akin_code add_page(struct akin_args *args, Akin__V1__ExportRequest *request, size_t wanted,
                               struct akin_questions *out, struct akin_err *err) {
    struct akin_arena arena = {0};
    Akin__V1__ExportResponse *page;
    request->page_size = (uint32_t)AKIN_MIN(wanted - out->count, AKIN_MAX_BATCH_RECORDS);
    enum akin_code code = akin_client_retry(args->client, &arena, "Export", request, &page, err);
    if (code == AKIN_OK) {
        for (size_t i = 0; i < page->n_records && out->count < wanted; i++) {
            out->items[out->count] = like_question(args->arena, page->records[i]->id);
            out->items[out->count++].rank = rank_of(args, page->records[i]->id);
        }
        request->page_token = akin_arena_strdup(args->arena, page->next_page_token);
    }
    akin_arena_free(&arena);
    return code;
}

/* An export's order is as good as random, so its start is a fair sample. The seed chooses within a longer start. */
static enum akin_code from_records(struct akin_args *args, struct akin_questions *out, struct akin_err *err) {
    size_t wanted = 10 * akin_arg_uint(args, "sample");
    *out = (struct akin_questions){AKIN_NEW(args->arena, struct akin_question, wanted), 0, false};
    Akin__V1__ExportRequest *request = AKIN_PB(args->arena, export_request);
    request->collection = args->operands[0];
    do
        AKIN_TRY(add_page(args, request, wanted, out, err));
    while (*request->page_token && out->count < wanted);
    return out->count ? AKIN_OK : akin_fail(err, AKIN_PRECONDITION, "%s has no records", args->operands[0]);
}

/* Removes the ids that name no record, and keeps the order of the others. */
static enum akin_code keep_known(struct akin_args *args, struct akin_strings *ids, struct akin_missing *missing,
                                 struct akin_err *err) {
    size_t kept = 0;
    for (size_t next = 0, per_call = IDS_PER_GET; next < ids->count;) {
        struct akin_arena arena = {0};
        Akin__V1__GetRequest *request = AKIN_PB(&arena, get_request);
        request->collection = args->operands[0];
        request->ids = ids->items + next;
        size_t count = request->n_ids = AKIN_MIN(per_call, ids->count - next);
        Akin__V1__GetResponse *response;
        enum akin_code code = akin_client_call(args->client, &arena, "Get", request, &response, err);
        if (code == AKIN_OK) {
            akin_missing_add(missing, response->missing, response->n_missing);
            for (size_t found = 0, end = next + count; next < end; next++)
                if (found < response->n_records && strcmp(ids->items[next], response->records[found]->id) == 0) {
                    ids->items[kept++] = ids->items[next];
                    found++;
                }
        }
        akin_arena_free(&arena);
        if (code == AKIN_EXHAUSTED && count > 1)
            per_call = count / 2;
        else if (code != AKIN_OK)
            return code;
    }
    ids->count = kept;
    return AKIN_OK;
}

static enum akin_code check_answerable(struct akin_args *args, struct akin_question *question,
                                       struct akin_missing *missing, bool *answerable, struct akin_err *err) {
    struct akin_strings like = {question->query->like, question->query->n_like};
    AKIN_TRY(keep_known(args, &like, missing, err));
    AKIN_TRY(keep_known(args, &question->relevant, missing, err));
    *answerable = like.count == question->query->n_like && question->relevant.count > 0;
    return AKIN_OK;
}

static enum akin_code keep_answerable(struct akin_args *args, struct akin_questions *questions, struct akin_err *err) {
    struct akin_missing missing = {0};
    size_t kept = 0, seen = 0;
    for (; seen < questions->count && kept < akin_arg_uint(args, "sample"); seen++) {
        bool answerable;
        AKIN_TRY(check_answerable(args, &questions->items[seen], &missing, &answerable, err));
        if (answerable)
            questions->items[kept++] = questions->items[seen];
    }
    if (missing.count)
        akin_note("Note: %s.", akin_missing_text(args->arena, &missing));
    if (kept < seen)
        akin_note("Note: left out %s of %s queries, for want of their records or of a relevant one.",
                  akin_format_count(seen - kept).text, akin_format_count(seen).text);
    questions->count -= seen - kept;
    return AKIN_OK;
}

static int compare_ranks(const void *left, const void *right) {
    const struct akin_question *a = left, *b = right;
    return a->rank != b->rank ? AKIN_ORDER(a->rank, b->rank) : compare_ids(a, b);
}

enum akin_code akin_questions_gather(struct akin_args *args, struct akin_questions *out, struct akin_err *err) {
    bool pairs = akin_arg_given(args, "pairs"), queries = akin_arg_given(args, "queries");
    AKIN_TRY((pairs ? from_pairs : queries ? from_queries : from_records)(args, out, err));
    qsort(out->items, out->count, sizeof *out->items, compare_ranks);
    if (out->judged)
        AKIN_TRY(keep_answerable(args, out, err));
    if (out->count == 0)
        return akin_fail(err, AKIN_INVALID, "%s gives no query%s", akin_arg_text(args, pairs ? "pairs" : "queries"),
                         out->judged ? " with a relevant record in the collection" : "");
    size_t sample = akin_arg_uint(args, "sample");
    if (out->count > sample && (pairs || queries))
        akin_note("Note: using a sample of %s of the %s queries; --sample sets its size.",
                  akin_format_count(sample).text, akin_format_count(out->count).text);
    out->count = AKIN_MIN(out->count, sample);
    return AKIN_OK;
}
