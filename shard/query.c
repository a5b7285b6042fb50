/* The handlers that read an index. */
#include <math.h>

#include "lib/base/bits.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "shard/generation.h"
#include "shard/handlers.h"
#include "shard/screen.h"

/* What a handler here works on. */
struct reading {
    struct akin_call *call;
    const struct akin_collection *collection;
    struct akin_pin pin;
};

typedef enum akin_code (*reader_fn)(const struct reading *reading, const void *request, void *response);

static enum akin_code with_index(struct akin_shard *shard, struct akin_call *call, const Akin__V1__Scope *scope,
                                 reader_fn read, const void *request, void *response) {
    struct reading reading = {.call = call};
    struct akin_catalog *catalog;
    AKIN_TRY(akin_shard_check(shard, scope, NULL, call->err));
    AKIN_TRY(akin_pin(shard, scope->collection, scope->generation, &reading.pin, call->err));
    /* Once more, so that the view is known to date from the slot map that the caller named. */
    enum akin_code code = akin_shard_check(shard, scope, &catalog, call->err);
    if (code == AKIN_OK) {
        reading.collection = akin_catalog_by_uid(catalog, scope->collection);
        akin_screen_view(shard->screen, catalog, scope, &reading.pin.view);
        code = read(&reading, request, response);
        akin_catalog_unref(catalog);
    }
    akin_unpin(&reading.pin);
    return code;
}

static enum akin_code docs(const struct reading *reading, const void *in, void *out) {
    const Akin__V1__ShardServiceDocsRequest *request = in;
    Akin__V1__ShardServiceDocsResponse *response = out;
    const struct akin_view *view = reading->pin.view;
    struct akin_arena *arena = reading->call->arena;
    struct akin_buf encoded = {0};
    response->docs = AKIN_NEW(arena, ProtobufCBinaryData, request->n_ids);
    for (size_t bytes = 0; response->n_docs < request->n_ids && bytes < AKIN_SHARD_PAGE_BYTES; response->n_docs++) {
        size_t part;
        uint32_t number;
        if (!akin_view_find(view, akin_bytes_of(request->ids[response->n_docs]), &part, &number))
            continue;
        struct akin_doc doc;
        akin_segment_doc(view->parts[part].segment, number, arena, &doc);
        doc.attribute_count = 0;
        akin_buf_clear(&encoded);
        akin_doc_encode(&doc, &encoded);
        response->docs[response->n_docs] =
            (ProtobufCBinaryData){encoded.len, akin_arena_copy(arena, encoded.data, encoded.len)};
        bytes += encoded.len;
    }
    akin_buf_free(&encoded);
    return AKIN_OK;
}

enum akin_code akin_shard_on_docs(void *self, struct akin_call *call, const void *in, void *out) {
    return with_index(self, call, ((const Akin__V1__ShardServiceDocsRequest *)in)->scope, docs, in, out);
}

static enum akin_code topic_sizes(const struct reading *reading, const void *in, void *out) {
    (void)in;
    Akin__V1__ShardServiceTopicSizesResponse *response = out;
    const struct akin_view *view = reading->pin.view;
    response->n_records = akin_model_clusters(reading->pin.model);
    response->records = AKIN_NEW(reading->call->arena, uint64_t, response->n_records);
    for (size_t part = 0; response->n_records && part < view->count; part++) {
        const struct akin_segment *segment = view->parts[part].segment;
        for (uint32_t doc = 0, count = akin_segment_count(segment); doc < count; doc++)
            response->records[akin_segment_cluster(segment, doc, 0)] += akin_view_is_alive(view, part, doc);
    }
    return AKIN_OK;
}

enum akin_code akin_shard_on_topic_sizes(void *self, struct akin_call *call, const void *in, void *out) {
    return with_index(self, call, ((const Akin__V1__ShardServiceTopicSizesRequest *)in)->scope, topic_sizes, in, out);
}

/* The engine trusts its query, and this one came over the network. */
static bool well_formed(const Akin__V1__ShardServiceSearchRequest *request, uint32_t clusters) {
    bool good = request->n_keys == request->n_weights && request->k >= 1 && request->k <= AKIN_MAX_K + 1;
    for (size_t i = 0; good && i < request->n_keys; i++)
        good = fabsf(request->weights[i]) < 2 && (i == 0 || request->keys[i - 1] < request->keys[i]);
    for (size_t i = 0; good && i < request->n_clusters; i++)
        good = request->clusters[i] < AKIN_CLUSTERINGS * clusters;
    return good && request->recall >= 0 && request->recall <= 1 && request->min_score >= 0;
}

static enum akin_code make_query(const struct reading *reading, const Akin__V1__ShardServiceSearchRequest *request,
                                 struct akin_query *query) {
    struct akin_call *call = reading->call;
    struct akin_bytes *exclude = AKIN_NEW(call->arena, struct akin_bytes, request->n_exclude);
    for (size_t i = 0; i < request->n_exclude; i++)
        exclude[i] = akin_bytes_of(request->exclude[i]);
    *query = (struct akin_query){
        .vector = {(uint32_t)request->n_keys, request->keys, request->weights},
        .k = request->k,
        .plan = request->mode == AKIN__V1__MODE__MODE_CLUSTERS ? AKIN_PLAN_CLUSTERS
                : request->mode == AKIN__V1__MODE__MODE_AUTO   ? AKIN_PLAN_AUTO
                                                               : AKIN_PLAN_EXACT,
        .recall = request->recall,
        .clusters = request->clusters,
        .cluster_count = (uint32_t)request->n_clusters,
        .exclude = exclude,
        .exclude_count = (uint32_t)request->n_exclude,
        .min_score = request->min_score,
    };
    if (request->after) {
        struct akin_hit *after = AKIN_NEW(call->arena, struct akin_hit, 1);
        *after = (struct akin_hit){.score = request->after->score, .id = akin_bytes_of(request->after->id)};
        query->after = after;
    }
    return akin_filter_parse(request->filter, &reading->collection->schema, call->arena, &query->filter, call->err);
}

/* How many hits each topic may still take. */
struct quota {
    uint32_t *left; /* NULL where there is no cap */
    uint64_t *full;
};

static struct quota make_quota(const Akin__V1__ShardServiceSearchRequest *request, uint32_t topics,
                               struct akin_arena *arena) {
    if (!request->max_per_topic || !topics)
        return (struct quota){0};
    struct quota quota = {AKIN_NEW(arena, uint32_t, topics), AKIN_NEW(arena, uint64_t, akin_bit_words(topics))};
    for (uint32_t topic = 0; topic < topics; topic++) {
        uint32_t taken = topic + 1 < request->n_topic_hits ? request->topic_hits[topic + 1] : 0;
        quota.left[topic] = request->max_per_topic - AKIN_MIN(taken, request->max_per_topic);
        if (quota.left[topic] == 0)
            akin_bit_set(quota.full, topic);
    }
    return quota;
}

static bool take_quota(struct quota *quota, uint16_t topic) {
    if (!quota->left)
        return true;
    if (quota->left[topic] == 0)
        return false;
    if (--quota->left[topic] == 0)
        akin_bit_set(quota->full, topic);
    return true;
}

/* Under a cap for each topic, hits are taken greedily from a longer list, and the search goes on behind that list,
 * without the full topics, until there are k. Each further round fills a topic. Capping each shard's list loses
 * nothing: a hit that it drops is behind enough hits of its topic in the merged list too. */
static enum akin_code search(const struct reading *reading, const void *in, void *out) {
    enum { SPARE_FACTOR = 4 };
    const Akin__V1__ShardServiceSearchRequest *request = in;
    Akin__V1__ShardServiceSearchResponse *response = out;
    struct akin_arena *arena = reading->call->arena;
    if (!well_formed(request, akin_model_clusters(reading->pin.model)))
        return akin_fail(reading->call->err, AKIN_INVALID, "the shard was sent a malformed query");
    struct akin_query query;
    AKIN_TRY(make_query(reading, request, &query));
    struct quota quota = make_quota(request, akin_model_clusters(reading->pin.model), arena);
    query.full_topics = quota.full;
    query.k *= quota.left ? SPARE_FACTOR : 1;

    struct akin_hit *hits = akin_arena_alloc(arena, query.k, sizeof *hits), last;
    response->hits = AKIN_PB_LIST(arena, shard_hit, request->k);
    response->exact = true;
    for (;;) {
        AKIN_TRY(akin_call_check(reading->call));
        struct akin_result result = {.hits = hits};
        akin_search(reading->pin.view->parts, reading->pin.view->count, &query, &result);
        response->exact &= result.exact;
        response->records_scored += result.scored;
        for (uint32_t i = 0; i < result.count && response->n_hits < request->k; i++) {
            if (!take_quota(&quota, hits[i].topic))
                continue;
            Akin__V1__ShardHit *hit = response->hits[response->n_hits++];
            hit->id = akin_arena_copy(arena, hits[i].id.data, hits[i].id.len);
            hit->score = hits[i].score;
            hit->topic = hits[i].topic == AKIN_NO_CLUSTER ? 0 : hits[i].topic + 1U;
        }
        if (response->n_hits == request->k || result.count < query.k)
            return AKIN_OK;
        last = hits[result.count - 1];
        query.after = &last;
        if (query.plan == AKIN_PLAN_AUTO)
            query.plan = AKIN_PLAN_EXACT; /* its recall is not calibrated this far down the list */
    }
}

enum akin_code akin_shard_on_search(void *self, struct akin_call *call, const void *in, void *out) {
    return with_index(self, call, ((const Akin__V1__ShardServiceSearchRequest *)in)->scope, search, in, out);
}
