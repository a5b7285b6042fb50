#include "coordinator/build.h"

#include <inttypes.h>

#include "coordinator/catalog.h"
#include "coordinator/fanout.h"
#include "coordinator/models.h"
#include "coordinator/topics.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/base/mem.h"
#include "lib/model/train.h"
#include "lib/pb/message.h"

enum { PIECE_BYTES = 4 << 20, INDEX_ROUNDS = 8 };
#define ABANDON_TIMEOUT (3 * AKIN_SECOND)

struct build {
    uint64_t collection, generation, slot_map_version;
    struct akin_ask *counters; /* for each group, the member whose snapshot is counted and sampled */
    struct akin_model *model;
};

static enum akin_code dropped(struct akin_err *err) {
    return akin_fail(err, AKIN_NOT_FOUND, "the collection was dropped during its rebuild");
}

static enum akin_code reserve(Akin__V1__Catalog *doc, const struct akin_catalog *catalog, void *context,
                              struct akin_call *call) {
    struct build *build = context;
    const struct akin_collection *collection = akin_catalog_by_uid(catalog, build->collection);
    if (!collection)
        return dropped(call->err);
    if (doc->resharding)
        return akin_fail(call->err, AKIN_ABORTED, "a reshard has to finish first");
    Akin__V1__CatalogCollection *entry = akin_catalog_entry(doc, catalog, collection);
    build->generation = entry->building = ++entry->last_generation;
    build->slot_map_version = doc->slot_map_version;
    return AKIN_OK;
}

/* Ends the reservation, and switches to the generation if the build has a model. */
static enum akin_code release(Akin__V1__Catalog *doc, const struct akin_catalog *catalog, void *context,
                              struct akin_call *call) {
    const struct build *build = context;
    const struct akin_collection *collection = akin_catalog_by_uid(catalog, build->collection);
    if (!collection)
        return dropped(call->err);
    Akin__V1__CatalogCollection *entry = akin_catalog_entry(doc, catalog, collection);
    if (entry->building != build->generation || (build->model && doc->slot_map_version != build->slot_map_version))
        return akin_fail(call->err, AKIN_ABORTED, "another rebuild or a resharding overtook the rebuild");
    entry->building = 0;
    if (build->model) {
        entry->generation = build->generation;
        entry->model_records = akin_model_records(build->model);
        entry->model_terms = akin_model_terms(build->model);
        entry->model_clusters = akin_model_clusters(build->model);
    }
    return AKIN_OK;
}

void akin_build_abandon(struct akin_coordinator *coordinator, uint64_t collection, uint64_t generation) {
    struct akin_arena arena = {0};
    struct akin_err ignored; /* the next build, or the next look for abandoned ones, frees it too */
    struct akin_call call = {.arena = &arena, .err = &ignored, .deadline = akin_now() + ABANDON_TIMEOUT};
    akin_catalog_change(coordinator, &call, release,
                        &(struct build){.collection = collection, .generation = generation});
    akin_arena_free(&arena);
}

/* Adds one group's terms, from the first page in its ask on, to the table. */
static enum akin_code add_counts(const struct akin_task *task, struct akin_ask ask, struct akin_df *df) {
    Akin__V1__ShardServiceCountRequest *request = AKIN_PB(task->call->arena, shard_service_count_request);
    struct akin_buf keys = {0}, records = {0};
    struct akin_round round;
    akin_round_begin(&round, task);
    enum akin_code code = AKIN_OK;
    for (ask.request = request; code == AKIN_OK;
         code = akin_ask_shards(&round.task, "Count", AKIN_THIS_MEMBER, &ask, 1)) {
        const Akin__V1__ShardServiceCountResponse *page = ask.response;
        size_t count = AKIN_MIN(page->n_keys, page->n_df);
        akin_buf_add(&keys, page->keys, count * sizeof *page->keys);
        akin_buf_add(&records, page->df, count * sizeof *page->df);
        request->offset += count;
        if (count == 0 || request->offset >= page->total_terms)
            break;
        akin_round_end(&round);
    }
    akin_round_end(&round);
    if (code == AKIN_OK)
        akin_df_add(df, (const uint64_t *)keys.data, (const uint32_t *)records.data, request->offset);
    akin_buf_free(&keys);
    akin_buf_free(&records);
    return code;
}

static enum akin_code count(const struct akin_task *task, struct build *build) {
    uint32_t groups = task->catalog->doc->groups;
    build->counters = akin_ask_everyone(task, AKIN_PB(task->call->arena, shard_service_count_request));
    struct akin_round round;
    enum akin_code code =
        akin_ask_shards(akin_round_begin(&round, task), "Count", AKIN_PRIMARY, build->counters, groups);
    struct akin_df df = {0};
    uint64_t records = 0;
    for (uint32_t group = 0; group < groups && code == AKIN_OK; group++) {
        records += ((const Akin__V1__ShardServiceCountResponse *)build->counters[group].response)->records;
        code = add_counts(task, build->counters[group], &df);
    }
    akin_round_end(&round);
    if (code == AKIN_OK)
        build->model = akin_model_new(records, &df);
    akin_df_free(&df);
    return code;
}

struct sample {
    size_t count, capacity;
    struct akin_doc *docs;
};

static enum akin_code add_sample(const struct akin_task *task, struct akin_ask ask, const struct akin_train_plan *plan,
                                 struct sample *sample) {
    struct akin_arena *arena = task->call->arena;
    Akin__V1__ShardServiceSampleRequest *request = AKIN_PB(arena, shard_service_sample_request);
    request->seed = plan->seed;
    request->limit = plan->sample_limit;
    ask.request = request;
    do {
        AKIN_TRY(akin_ask_shards(task, "Sample", AKIN_THIS_MEMBER, &ask, 1));
        const Akin__V1__ShardServiceSampleResponse *page = ask.response;
        for (struct akin_reader reader = {.rest = akin_pb_bytes(page->docs)}; reader.rest.len;) {
            sample->docs = akin_grow(sample->docs, &sample->capacity, sample->count + 1, sizeof *sample->docs);
            if (!akin_doc_decode(&reader, arena, &sample->docs[sample->count++]))
                return akin_fail(task->call->err, AKIN_DATA_LOSS, "%s sent a damaged doc", akin_ask_name(task, &ask));
        }
        request->row = page->next_row;
    } while (request->row);
    return AKIN_OK;
}

static enum akin_code train(const struct akin_task *task, struct build *build) {
    const Akin__V1__Collection *settings = task->collection->state->settings;
    struct akin_train_plan plan = akin_train_plan(akin_model_records(build->model), settings->clusters, settings->seed);
    struct sample sample = {0};
    struct akin_round round;
    akin_round_begin(&round, task);
    enum akin_code code = AKIN_OK;
    for (uint32_t group = 0; group < task->catalog->doc->groups && code == AKIN_OK; group++)
        code = add_sample(&round.task, build->counters[group], &plan, &sample);
    if (code == AKIN_OK && !akin_train(build->model, &plan, sample.docs, sample.count, task->call->cancelled))
        code = akin_fail(task->call->err, AKIN_CANCELLED, "the rebuild was cancelled");
    free(sample.docs);
    akin_round_end(&round);
    return code == AKIN_OK ? akin_topics_name(task, build->model) : code;
}

/* The members that have the generation, in the groups from `first` to just before `end`. */
struct indexed {
    uint32_t first, end;
    size_t count, capacity;
    struct akin_channel **channels;
};

/* The in-sync members that are not among those. */
static struct akin_roster lacking(const struct akin_task *task, const void *request, const struct indexed *indexed) {
    struct akin_roster roster = akin_roster(task, indexed->first, indexed->end, request, true);
    size_t count = 0;
    for (size_t i = 0; i < roster.count; i++) {
        size_t j = 0;
        while (j < indexed->count && indexed->channels[j] != roster.asks[i].channel)
            j++;
        if (j == indexed->count)
            roster.asks[count++] = roster.asks[i];
    }
    roster.count = count;
    return roster;
}

static enum akin_code send_model(const struct akin_task *task, struct akin_bytes model,
                                 Akin__V1__ShardServiceIndexRequest *request, struct akin_roster roster,
                                 struct indexed *indexed) {
    enum akin_code code = AKIN_OK;
    request->total_bytes = model.len;
    for (request->offset = 0; request->offset < model.len && code == AKIN_OK; request->offset += PIECE_BYTES) {
        size_t len = AKIN_MIN(model.len - request->offset, PIECE_BYTES);
        request->piece = akin_pb_binary((struct akin_bytes){model.data + request->offset, len});
        code = akin_ask_shards(task, "Index", AKIN_THIS_MEMBER, roster.asks, roster.count);
    }
    indexed->channels =
        akin_grow(indexed->channels, &indexed->capacity, indexed->count + roster.count, sizeof(struct akin_channel *));
    for (size_t i = 0; i < roster.count && request->offset >= model.len; i++)
        if (roster.asks[i].err.code == AKIN_OK && roster.asks[i].response)
            indexed->channels[indexed->count++] = roster.asks[i].channel;
    return code;
}

/* Members come and go meanwhile, so this goes on until all that are in sync have the generation. One that failed
 * gets time to return, or to leave the set. */
static enum akin_code index_members(const struct akin_task *task, struct akin_bytes model, struct indexed *indexed) {
    Akin__V1__ShardServiceIndexRequest *request = AKIN_PB(task->call->arena, shard_service_index_request);
    int64_t patience = task->coordinator->groups->write_patience;
    for (int round = 0; round < INDEX_ROUNDS; round++) {
        struct akin_roster roster = lacking(task, request, indexed);
        if (roster.count == 0)
            return AKIN_OK;
        enum akin_code code = send_model(task, model, request, roster, indexed);
        if (code != AKIN_OK && (code != AKIN_UNAVAILABLE || patience == 0 || round == INDEX_ROUNDS - 1))
            return code;
        if (code != AKIN_OK)
            akin_sleep(patience / INDEX_ROUNDS);
    }
    return akin_fail(task->call->err, AKIN_UNAVAILABLE, "the groups' members kept changing during the rebuild");
}

enum akin_code akin_build_index(const struct akin_task *task, const struct akin_model *model, uint32_t first,
                                uint32_t end) {
    struct akin_buf encoded = {0};
    struct indexed indexed = {.first = first, .end = end};
    akin_model_encode(model, &encoded);
    enum akin_code code = index_members(task, akin_buf_bytes(&encoded), &indexed);
    akin_buf_free(&encoded);
    free(indexed.channels);
    return code;
}

static enum akin_code run(const struct akin_task *task, struct build *build) {
    AKIN_TRY(count(task, build));
    AKIN_TRY(train(task, build));
    AKIN_TRY(akin_build_index(task, build->model, 0, task->catalog->doc->groups));
    akin_models_put(task->coordinator->models, build->collection, build->generation, build->model);
    return akin_catalog_change(task->coordinator, task->call, release, build);
}

enum akin_code akin_build(struct akin_coordinator *coordinator, struct akin_call *call, uint64_t collection) {
    int64_t start = akin_now();
    struct build build = {.collection = collection};
    AKIN_TRY(akin_catalog_change(coordinator, call, reserve, &build));
    struct akin_catalog *catalog = akin_catalog_pin(coordinator);
    struct akin_task task = akin_task_on(coordinator, call, catalog, akin_catalog_by_uid(catalog, collection));
    task.generation = build.generation;
    enum akin_code code = task.collection ? run(&task, &build) : dropped(call->err);
    if (code == AKIN_OK && task.collection)
        akin_log(AKIN_INFO, "rebuilt", "generation %" PRIu64 " of \"%s\" has %" PRIu64 " records, and took %.1f s",
                 build.generation, task.collection->name, akin_model_records(build.model),
                 (double)(akin_now() - start) / AKIN_SECOND);
    else
        akin_build_abandon(coordinator, collection, build.generation);
    akin_model_unref(build.model);
    akin_catalog_unref(catalog);
    return code;
}
