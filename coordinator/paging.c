#include "coordinator/paging.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "coordinator/token.h"
#include "lib/base/hash.h"
#include "lib/pb/message.h"

/* Of everything that decides the order and membership of the hits. */
static uint64_t fingerprint(const struct akin_task *task, const struct akin_inquiry *inquiry) {
    const Akin__V1__SearchRequest *request = inquiry->request;
    const struct akin_vector *vector = &inquiry->vector;
    uint64_t hash = akin_hash(vector->keys, vector->count * sizeof *vector->keys, task->collection->uid);
    hash = akin_hash(vector->weights, vector->count * sizeof *vector->weights, hash);
    hash = akin_hash(request->filter, strlen(request->filter), hash);
    hash = akin_hash(&request->min_score, sizeof request->min_score, hash);
    return akin_hash(&request->max_per_topic, sizeof request->max_per_topic, hash);
}

/* Topics count from 1, and 0 is "none". */
static uint32_t *topic_counts(const struct akin_task *task, const struct akin_inquiry *inquiry, size_t *count) {
    *count = inquiry->request->max_per_topic ? akin_model_clusters(inquiry->model) + 1 : 0;
    return AKIN_NEW(task->call->arena, uint32_t, *count);
}

enum akin_code akin_paging_resume(const struct akin_task *task, const struct akin_inquiry *inquiry,
                                  Akin__V1__ShardServiceSearchRequest *request) {
    struct akin_call *call = task->call;
    if (!*inquiry->request->page_token)
        return AKIN_OK;
    struct akin_reader reader = {0};
    AKIN_TRY(akin_token_open(AKIN_SEARCH_TOKEN, inquiry->request->page_token, call->arena, &reader.rest, call->err));
    uint64_t generation = akin_read_varint(&reader);
    if (generation != task->generation)
        return akin_fail(call->err, AKIN_PRECONDITION,
                         "page_token has expired: it belongs to generation %" PRIu64
                         ", and a rebuild has since made %" PRIu64 "; start again from the first page",
                         generation, task->generation);
    if (akin_read_u64(&reader) != fingerprint(task, inquiry))
        return akin_fail(call->err, AKIN_INVALID,
                         "page_token belongs to another query, or an example record or the default weights have "
                         "changed since; start again from the first page");

    Akin__V1__ShardHit *after = request->after = AKIN_PB(call->arena, shard_hit);
    uint32_t score_bits = akin_read_u32(&reader);
    memcpy(&after->score, &score_bits, sizeof after->score);
    struct akin_bytes id = akin_read_sized(&reader);
    after->id = akin_arena_copy(call->arena, id.data, id.len);
    request->topic_hits = topic_counts(task, inquiry, &request->n_topic_hits);
    while (reader.rest.len && !reader.failed) {
        uint64_t topic = akin_read_varint(&reader);
        if (topic >= request->n_topic_hits)
            return akin_token_invalid(call->err);
        request->topic_hits[topic] = (uint32_t)akin_read_varint(&reader);
    }
    return reader.failed || !isfinite(after->score) ? akin_token_invalid(call->err) : AKIN_OK;
}

char *akin_paging_token(const struct akin_task *task, const struct akin_inquiry *inquiry,
                        const Akin__V1__ShardServiceSearchRequest *request, Akin__V1__Hit *const *hits, size_t count) {
    const Akin__V1__Hit *last = hits[count - 1];
    struct akin_buf contents = {0};
    akin_buf_varint(&contents, task->generation);
    akin_buf_u64(&contents, fingerprint(task, inquiry));
    akin_buf_add(&contents, &last->score, sizeof last->score);
    akin_buf_sized(&contents, akin_bytes_of(last->id));

    size_t topics;
    uint32_t *taken = topic_counts(task, inquiry, &topics);
    for (size_t i = 0; topics && i < count; i++)
        taken[hits[i]->topic]++;
    for (size_t topic = 1; topic < topics; topic++) {
        taken[topic] += topic < request->n_topic_hits ? request->topic_hits[topic] : 0;
        if (taken[topic]) {
            akin_buf_varint(&contents, topic);
            akin_buf_varint(&contents, taken[topic]);
        }
    }
    char *token = akin_token_make(AKIN_SEARCH_TOKEN, akin_buf_bytes(&contents), task->call->arena);
    akin_buf_free(&contents);
    return token;
}
