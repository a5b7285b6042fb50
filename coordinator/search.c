/* Search: plans the query, fans it out, and merges the shards' partial lists. */
#include <string.h>

#include "coordinator/catalog.h"
#include "coordinator/fanout.h"
#include "coordinator/handlers.h"
#include "coordinator/models.h"
#include "coordinator/paging.h"
#include "coordinator/present.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

enum { PRESENT_ATTEMPTS = 4 };

static void add_note(Akin__V1__SearchResponse *response, const char *note, struct akin_arena *arena) {
    response->note = akin_arena_printf(arena, "%s%s%s", response->note, *response->note ? "; " : "", note);
}

static Akin__V1__ShardServiceSearchRequest *plan(const struct akin_inquiry *inquiry, Akin__V1__SearchResponse *response,
                                                 struct akin_arena *arena) {
    const Akin__V1__SearchRequest *asked = inquiry->request;
    Akin__V1__ShardServiceSearchRequest *request = AKIN_PB(arena, shard_service_search_request);
    request->n_keys = request->n_weights = inquiry->vector.count;
    request->keys = inquiry->vector.keys;
    request->weights = inquiry->vector.weights;
    request->k = inquiry->k + inquiry->paged; /* one more tells whether another page follows */
    request->mode = asked->mode == AKIN__V1__MODE__MODE_UNSPECIFIED ? AKIN__V1__MODE__MODE_AUTO : asked->mode;
    request->recall = inquiry->recall;
    request->filter = asked->filter;
    request->n_exclude = inquiry->example_count;
    request->exclude = inquiry->examples;
    request->min_score = (float)asked->min_score;
    request->max_per_topic = asked->max_per_topic;

    uint32_t clusters = AKIN_CLUSTERINGS * akin_model_clusters(inquiry->model);
    if (clusters == 0 && (request->mode == AKIN__V1__MODE__MODE_CLUSTERS || asked->max_per_topic))
        add_note(response, "the collection has no clusters or topics until it is built", arena);
    if (inquiry->paged || clusters == 0)
        request->mode = AKIN__V1__MODE__MODE_EXACT;
    if (request->mode == AKIN__V1__MODE__MODE_CLUSTERS) {
        uint32_t visit = AKIN_MIN(inquiry->visit, clusters);
        request->clusters = AKIN_NEW(arena, uint32_t, visit);
        request->n_clusters = akin_model_nearest(inquiry->model, &inquiry->vector, visit, request->clusters);
    }
    return request;
}

static int by_rank(const void *left, const void *right) {
    const Akin__V1__ShardHit *a = *(Akin__V1__ShardHit *const *)left, *b = *(Akin__V1__ShardHit *const *)right;
    return a->score != b->score ? AKIN_ORDER(b->score, a->score) : strcmp(a->id, b->id);
}

/* Keeps the best request->k of the candidates, within the cap for each topic. */
static void merge(const Akin__V1__ShardServiceSearchRequest *request, uint32_t topics, Akin__V1__ShardHit **candidates,
                  size_t count, Akin__V1__SearchResponse *response, struct akin_arena *arena) {
    qsort(candidates, count, sizeof(void *), by_rank);
    uint32_t *taken = request->max_per_topic ? AKIN_NEW(arena, uint32_t, topics + 1) : NULL;
    for (size_t topic = 0; taken && topic < request->n_topic_hits; topic++)
        taken[topic] = request->topic_hits[topic];
    response->hits = AKIN_PB_LIST(arena, hit, AKIN_MIN(count, request->k));
    response->n_hits = 0;
    for (size_t i = 0; i < count && response->n_hits < request->k; i++) {
        uint32_t topic = candidates[i]->topic <= topics ? candidates[i]->topic : 0;
        if (taken && topic && taken[topic]++ >= request->max_per_topic)
            continue;
        Akin__V1__Hit *hit = response->hits[response->n_hits++];
        hit->id = candidates[i]->id;
        hit->score = candidates[i]->score;
        hit->topic = topic;
    }
}

static bool may_go_without(const struct akin_inquiry *inquiry, const struct akin_ask *asks, size_t count) {
    size_t answered = 0, unavailable = 0;
    for (size_t i = 0; i < count; i++) {
        answered += asks[i].err.code == AKIN_OK;
        unavailable += asks[i].err.code == AKIN_UNAVAILABLE;
    }
    return inquiry->request->allow_partial && answered && answered + unavailable == count;
}

static enum akin_code gather(const struct akin_task *task, const struct akin_inquiry *inquiry,
                             const Akin__V1__ShardServiceSearchRequest *request, Akin__V1__SearchResponse *response) {
    struct akin_arena *arena = task->call->arena;
    size_t groups = task->catalog->doc->groups, count = 0;
    struct akin_ask *asks = akin_ask_everyone(task, request);
    struct akin_task asking = *task;
    asking.impatient |= inquiry->request->allow_partial;
    enum akin_code code = akin_ask_shards(&asking, "Search", AKIN_ANY_REPLICA, asks, groups);
    if (code != AKIN_OK && (code != AKIN_UNAVAILABLE || !may_go_without(inquiry, asks, groups)))
        return code;

    Akin__V1__ShardHit **candidates = AKIN_NEW(arena, Akin__V1__ShardHit *, groups * request->k);
    response->unreachable = AKIN_NEW(arena, char *, groups);
    response->n_unreachable = 0;
    response->exact = code == AKIN_OK;
    for (size_t i = 0; i < groups; i++) {
        const Akin__V1__ShardServiceSearchResponse *part = asks[i].response;
        if (asks[i].err.code != AKIN_OK) {
            response->unreachable[response->n_unreachable++] = akin_ask_name(task, &asks[i]);
            continue;
        }
        response->exact &= part->exact;
        response->records_scored += part->records_scored;
        for (size_t j = 0; j < AKIN_MIN(part->n_hits, request->k); j++)
            candidates[count++] = part->hits[j];
    }
    merge(request, akin_model_clusters(inquiry->model), candidates, count, response, arena);
    return AKIN_OK;
}

static enum akin_code rank(const struct akin_task *task, const struct akin_inquiry *inquiry,
                           Akin__V1__SearchResponse *response) {
    struct akin_arena *arena = task->call->arena;
    Akin__V1__ShardServiceSearchRequest *request = plan(inquiry, response, arena);
    AKIN_TRY(akin_paging_resume(task, inquiry, request));
    response->exact = true;
    if (inquiry->vector.count)
        AKIN_TRY(gather(task, inquiry, request, response));

    if (request->mode == AKIN__V1__MODE__MODE_CLUSTERS && inquiry->vector.count) {
        /* Dealt round robin, this many clusters include all of the first clustering, and so every record. */
        bool saw_all = request->n_clusters > AKIN_CLUSTERINGS * (akin_model_clusters(inquiry->model) - 1);
        response->exact = saw_all && response->n_unreachable == 0;
        if (!saw_all && response->n_hits < request->k) {
            request->mode = AKIN__V1__MODE__MODE_EXACT;
            request->n_clusters = 0;
            AKIN_TRY(gather(task, inquiry, request, response));
            add_note(response, "the visited clusters held fewer than k hits, so this is the exact answer", arena);
        }
    }
    if (response->n_hits > inquiry->k) {
        response->n_hits = inquiry->k;
        response->next_page_token = akin_paging_token(task, inquiry, request, response->hits, response->n_hits);
    }
    if (response->n_hits == 0)
        response->note = akin_inquiry_why_empty(inquiry, arena);
    return AKIN_OK;
}

/* A hit's record may change, or its shard go away, between ranking and reading it. The search then runs again. */
static enum akin_code answer(const struct akin_task *task, const struct akin_inquiry *inquiry,
                             Akin__V1__SearchResponse *response) {
    for (int attempt = 1;; attempt++) {
        akin__v1__search_response__init(response);
        AKIN_TRY(rank(task, inquiry, response));
        size_t outdated;
        enum akin_code code = akin_present(task, inquiry, response, &outdated);
        bool again = code == AKIN_OK ? outdated != 0 : code == AKIN_UNAVAILABLE && inquiry->request->allow_partial;
        if (again && attempt < PRESENT_ATTEMPTS)
            continue;
        if (outdated) {
            response->exact = false;
            add_note(response, "hits whose records kept changing during the search are left out", task->call->arena);
        }
        return code;
    }
}

static enum akin_code search(struct akin_task *task, const void *in, void *out) {
    Akin__V1__SearchResponse *response = out;
    struct akin_inquiry inquiry;
    struct akin_model *model;
    AKIN_TRY(akin_inquiry_check(task, in, &inquiry));
    task->impatient = inquiry.request->allow_partial;
    AKIN_TRY(akin_models_get(task, &model));
    enum akin_code code = akin_inquiry_weigh(task, model, &inquiry);
    if (code == AKIN_OK)
        code = answer(task, &inquiry, response);
    akin_model_unref(model);
    response->generation = task->generation;
    return code;
}

enum akin_code akin_on_search(void *self, struct akin_call *call, const void *in, void *out) {
    int64_t start = akin_now();
    enum akin_code code = akin_task_run(self, call, ((const Akin__V1__SearchRequest *)in)->collection, search, in, out);
    int64_t microseconds = (akin_now() - start) / 1000;
    ((Akin__V1__SearchResponse *)out)->took_ms = (double)microseconds / 1000;
    return code;
}
