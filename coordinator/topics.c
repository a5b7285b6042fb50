#include "coordinator/topics.h"

#include <string.h>

#include "coordinator/catalog.h"
#include "coordinator/checks.h"
#include "coordinator/fanout.h"
#include "coordinator/fetch.h"
#include "coordinator/handlers.h"
#include "coordinator/models.h"
#include "coordinator/words.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

enum { MOST_TOPICS = 5000, LONGEST_WORD = 80 };

struct naming {
    const struct akin_schema *schema;
    struct akin_model *model;
    const struct akin_topic *topic;
    struct akin_bytes words[AKIN_TOPIC_WORDS];
};

/* In any two fields. */
static bool same_term(uint64_t a, uint64_t b) {
    return (a ^ b) == akin_term_key(akin_key_field(a) ^ akin_key_field(b), 0);
}

/* A word that leads in two fields is listed once, at its better rank. */
static void note_word(void *context, const struct akin_word *word) {
    struct naming *naming = context;
    for (uint32_t i = 0; i < naming->topic->key_count; i++) {
        uint64_t key = naming->topic->keys[i];
        if (key == word->key && !naming->words[i].len && word->spelling.len <= LONGEST_WORD &&
            !memchr(word->spelling.data, '\n', word->spelling.len))
            naming->words[i] = word->spelling;
        if (same_term(key, word->key))
            return;
    }
}

static enum akin_code name_topic(void *context, size_t cluster, const Akin__V1__Record *medoid,
                                 struct akin_arena *scratch) {
    (void)scratch;
    struct naming naming = *(struct naming *)context;
    naming.topic = akin_model_topic(naming.model, (uint32_t)cluster);
    for (unsigned field = 0; field < naming.schema->count; field++)
        if (naming.schema->fields[field].kind == AKIN_KIND_TEXT)
            akin_words_of(naming.schema, field, medoid, note_word, &naming);
    struct akin_buf words = {0};
    for (size_t i = 0; i < AKIN_TOPIC_WORDS; i++)
        if (naming.words[i].len)
            akin_buf_printf(&words, "%s%.*s", words.len ? "\n" : "", (int)naming.words[i].len, naming.words[i].data);
    akin_model_set_words(naming.model, (uint32_t)cluster, akin_buf_string(&words));
    akin_buf_free(&words);
    return AKIN_OK;
}

enum akin_code akin_topics_name(const struct akin_task *task, struct akin_model *model) {
    uint32_t count = akin_model_clusters(model);
    char **medoids = AKIN_NEW(task->call->arena, char *, count);
    for (uint32_t i = 0; i < count; i++)
        medoids[i] = (char *)akin_model_topic(model, i)->medoid;
    return akin_fetch_records(task, medoids, count, name_topic,
                              &(struct naming){.schema = &task->collection->schema, .model = model});
}

static int by_size(const void *left, const void *right) {
    const Akin__V1__Topic *a = *(Akin__V1__Topic *const *)left, *b = *(Akin__V1__Topic *const *)right;
    return a->records != b->records ? AKIN_ORDER(b->records, a->records) : AKIN_ORDER(a->topic, b->topic);
}

static void describe(const struct akin_topic *known, Akin__V1__Topic *topic, struct akin_arena *arena) {
    topic->medoid = akin_arena_strdup(arena, known->medoid);
    topic->words = AKIN_NEW(arena, char *, AKIN_TOPIC_WORDS);
    char *rest = akin_arena_strdup(arena, known->words);
    while (rest && *rest && topic->n_words < AKIN_TOPIC_WORDS)
        topic->words[topic->n_words++] = strsep(&rest, "\n");
}

static enum akin_code list(const struct akin_task *task, const struct akin_model *model,
                           const Akin__V1__ListTopicsRequest *request, Akin__V1__ListTopicsResponse *response) {
    struct akin_arena *arena = task->call->arena;
    uint32_t total = akin_model_clusters(model), groups = total ? task->catalog->doc->groups : 0;
    struct akin_ask *asks = akin_ask_everyone(task, AKIN_PB(arena, shard_service_topic_sizes_request));
    AKIN_TRY(akin_ask_shards(task, "TopicSizes", AKIN_ANY_REPLICA, asks, groups));
    Akin__V1__Topic **topics = AKIN_PB_LIST(arena, topic, total);
    for (uint32_t i = 0; i < total; i++) {
        topics[i]->topic = i + 1;
        for (uint32_t group = 0; group < groups; group++) {
            const Akin__V1__ShardServiceTopicSizesResponse *sizes = asks[group].response;
            topics[i]->records += i < sizes->n_records ? sizes->records[i] : 0;
        }
    }
    qsort(topics, total, sizeof(void *), by_size);

    uint32_t first = AKIN_MIN(request->offset, total);
    response->generation = task->generation;
    response->total = total;
    response->topics = topics + first;
    response->n_topics = AKIN_MIN(total - first, request->limit ? request->limit : MOST_TOPICS);
    for (size_t i = 0; i < response->n_topics; i++)
        describe(akin_model_topic(model, response->topics[i]->topic - 1), response->topics[i], arena);
    return akin_check_reply(protobuf_c_message_get_packed_size(&response->base), "lower limit", task->call->err);
}

static enum akin_code list_topics(struct akin_task *task, const void *in, void *out) {
    struct akin_model *model;
    AKIN_TRY(akin_models_get(task, &model));
    enum akin_code code = list(task, model, in, out);
    akin_model_unref(model);
    return code;
}

enum akin_code akin_on_list_topics(void *self, struct akin_call *call, const void *in, void *out) {
    const Akin__V1__ListTopicsRequest *request = in;
    AKIN_TRY(akin_check_limit("limit", request->limit, NULL, MOST_TOPICS, call->err));
    return akin_task_run(self, call, request->collection, list_topics, in, out);
}
