#include "shard/build.h"

#include <assert.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/model/train.h"
#include "lib/pb/message.h"
#include "shard/blob.h"
#include "shard/generation.h"
#include "shard/handlers.h"
#include "shard/snapshot.h"
#include "shard/upkeep.h"

enum {
    CATCH_UP_CHUNK = 1024,
    FEW_TOUCHED = 256,   /* writes may wait for this many to be caught up on */
    CATCH_UP_ROUNDS = 8, /* and, after this many rounds, for all: otherwise they could outrun the build for ever */
};

enum phase { COUNTING, TRAINING, INDEXING, STORING };

struct touched {
    struct akin_arena arena;
    size_t count, capacity;
    char **ids;
};

struct akin_build {
    atomic_uint refs;
    uint64_t collection, generation;
    struct akin_build *next; /* under the shard's lock */
    _Atomic enum phase phase;
    _Atomic uint64_t records, analyzed;

    struct touched touched; /* under the shard's write_lock */

    pthread_mutex_t step_lock; /* held through each call, and taken before the shard's locks; guards the rest */
    uint64_t writes;
    struct akin_rows *rows; /* NULL until a snapshot is analyzed, and once it is packed */
    struct akin_df df;
    struct akin_buf model;
};

static void clear_touched(struct touched *touched) {
    akin_arena_free(&touched->arena);
    free(touched->ids);
    *touched = (struct touched){0};
}

static void unref(struct akin_build *build) {
    if (atomic_fetch_sub(&build->refs, 1) > 1)
        return;
    clear_touched(&build->touched);
    akin_rows_free(build->rows);
    akin_df_free(&build->df);
    akin_buf_free(&build->model);
    pthread_mutex_destroy(&build->step_lock);
    free(build);
}

static struct akin_build **find(struct akin_shard *shard, uint64_t collection, uint64_t generation) {
    struct akin_build **link = &shard->builds;
    while (*link && ((*link)->collection != collection || (*link)->generation != generation))
        link = &(*link)->next;
    return link;
}

static void unlist(struct akin_shard *shard, struct akin_build **link) {
    struct akin_build *build = *link;
    assert(build);
    pthread_mutex_lock(&shard->lock);
    *link = build->next;
    pthread_mutex_unlock(&shard->lock);
    unref(build);
}

static bool is_listed(struct akin_shard *shard, const struct akin_build *build) {
    return *find(shard, build->collection, build->generation) == build;
}

void akin_builds_note(struct akin_shard *shard, const struct akin_changes *changes) {
    for (struct akin_build *build = shard->builds; build; build = build->next) {
        if (build->collection != changes->collection)
            continue;
        struct touched *touched = &build->touched;
        touched->ids = akin_grow(touched->ids, &touched->capacity, touched->count + changes->count, sizeof(char *));
        for (size_t i = 0; i < changes->count; i++)
            touched->ids[touched->count++] = akin_arena_strdup(&touched->arena, changes->mutations[i]->id);
    }
}

void akin_builds_retire(struct akin_shard *shard, const struct akin_catalog *catalog) {
    for (struct akin_build **link = &shard->builds; *link;) {
        if (!catalog || akin_catalog_retired(catalog, (*link)->collection, (*link)->generation))
            unlist(shard, link);
        else
            link = &(*link)->next;
    }
}

Akin__V1__RebuildProgress *akin_build_progress(struct akin_shard *shard, uint64_t collection, uint64_t generation,
                                               struct akin_arena *arena) {
    /* Where each phase typically starts. Only counting can tell how far it is. */
    static const struct {
        char *name;
        double start;
    } phases[] = {{"counting", 0}, {"training", 0.35}, {"indexing", 0.55}, {"indexing", 0.9}};
    Akin__V1__RebuildProgress *progress = NULL;
    pthread_mutex_lock(&shard->lock);
    const struct akin_build *build = *find(shard, collection, generation);
    if (build) {
        enum phase phase = build->phase;
        uint64_t records = build->records;
        progress = AKIN_PB(arena, rebuild_progress);
        progress->generation = generation;
        progress->phase = phases[phase].name;
        progress->fraction = phases[phase].start;
        if (phase == COUNTING && records)
            progress->fraction = phases[TRAINING].start * (double)build->analyzed / (double)records;
    }
    pthread_mutex_unlock(&shard->lock);
    return progress;
}

/* Finds or starts the build, and takes its step_lock. *out is NULL if the generation is complete already. */
static enum akin_code enter(struct akin_shard *shard, uint64_t collection, uint64_t generation, struct akin_build **out,
                            struct akin_err *err) {
    bool has = false;
    *out = NULL;
    pthread_mutex_lock(&shard->write_lock);
    const struct akin_collection *known = shard->catalog ? akin_catalog_by_uid(shard->catalog, collection) : NULL;
    bool live = known && (generation == known->state->generation || generation == known->state->building);
    enum akin_code code = live ? akin_shard_has(shard, collection, generation, &has, err) : akin_shard_stale(err);
    if (code == AKIN_OK && !has) {
        pthread_mutex_lock(&shard->lock);
        struct akin_build **link = find(shard, collection, generation);
        if (!*link) {
            *link = akin_zalloc(1, sizeof **link);
            atomic_init(&(*link)->refs, 1);
            (*link)->collection = collection;
            (*link)->generation = generation;
            pthread_mutex_init(&(*link)->step_lock, NULL);
        }
        *out = *link;
        atomic_fetch_add(&(*link)->refs, 1);
        pthread_mutex_unlock(&shard->lock);
    }
    pthread_mutex_unlock(&shard->write_lock);
    if (*out)
        pthread_mutex_lock(&(*out)->step_lock);
    return code;
}

static enum akin_code leave(struct akin_build *build, enum akin_code code) {
    pthread_mutex_unlock(&build->step_lock);
    unref(build);
    return code;
}

static enum akin_code analyze_snapshot(struct akin_shard *shard, struct akin_build *build, struct akin_call *call) {
    struct akin_counters counters = {0};
    pthread_mutex_lock(&shard->write_lock);
    enum akin_code code = is_listed(shard, build)
                              ? akin_counters_load(shard->store, build->collection, &counters, call->err)
                              : akin_shard_stale(call->err);
    if (code != AKIN_OK) {
        pthread_mutex_unlock(&shard->write_lock);
        return code;
    }
    struct akin_catalog *catalog = akin_catalog_ref(shard->catalog);
    struct akin_cursor *cursor = akin_snapshot_take(shard->store, build->collection);
    clear_touched(&build->touched);
    pthread_mutex_unlock(&shard->write_lock);

    build->writes = counters.writes;
    build->records = counters.records;
    build->phase = COUNTING;
    code = akin_snapshot_analyze(cursor, &akin_catalog_by_uid(catalog, build->collection)->schema, call,
                                 &build->analyzed, &build->rows);
    akin_catalog_unref(catalog);
    return code;
}

static enum akin_code interrupted(struct akin_err *err) {
    return akin_fail(err, AKIN_PRECONDITION, "the shard has lost its part of the build, perhaps in a restart");
}

static enum akin_code count(struct akin_shard *shard, struct akin_build *build, struct akin_call *call, uint64_t offset,
                            Akin__V1__ShardServiceCountResponse *response) {
    if (offset == 0 && !build->rows) {
        AKIN_TRY(analyze_snapshot(shard, build, call));
        akin_rows_df(build->rows, &build->df);
        build->phase = TRAINING;
    }
    const struct akin_df *df = &build->df;
    if (!build->rows || offset > df->count)
        return interrupted(call->err);
    size_t terms = AKIN_MIN(df->count - offset, AKIN_SHARD_PAGE_BYTES / sizeof *df->keys);
    response->records = akin_rows_count(build->rows);
    response->total_terms = df->count;
    response->n_keys = response->n_df = terms;
    if (terms) {
        response->keys = akin_arena_copy(call->arena, df->keys + offset, terms * sizeof *df->keys);
        response->df = akin_arena_copy(call->arena, df->records + offset, terms * sizeof *df->records);
    }
    return AKIN_OK;
}

static enum akin_code enter_scope(struct akin_shard *shard, const Akin__V1__Scope *scope, struct akin_build **build,
                                  struct akin_err *err) {
    AKIN_TRY(akin_shard_check(shard, scope, NULL, err));
    return enter(shard, scope->collection, scope->generation, build, err);
}

enum akin_code akin_shard_on_count(void *self, struct akin_call *call, const void *in, void *out) {
    const Akin__V1__ShardServiceCountRequest *request = in;
    struct akin_build *build;
    AKIN_TRY(enter_scope(self, request->scope, &build, call->err));
    return build ? leave(build, count(self, build, call, request->offset, out)) : interrupted(call->err);
}

static enum akin_code sample(const struct akin_rows *rows, struct akin_call *call,
                             const Akin__V1__ShardServiceSampleRequest *request,
                             Akin__V1__ShardServiceSampleResponse *response) {
    if (!rows)
        return interrupted(call->err);
    struct akin_buf docs = {0};
    uint32_t row = request->row;
    for (; row < akin_rows_count(rows) && docs.len < AKIN_SHARD_PAGE_BYTES; row++) {
        if (akin_sample_rank(request->seed, akin_rows_id(rows, row)) > request->limit)
            continue;
        struct akin_arena arena = {0};
        struct akin_doc doc;
        akin_rows_doc(rows, row, &arena, &doc);
        doc.attribute_count = 0;
        akin_doc_encode(&doc, &docs);
        akin_arena_free(&arena);
    }
    response->docs = (ProtobufCBinaryData){docs.len, akin_arena_copy(call->arena, docs.data, docs.len)};
    response->next_row = row < akin_rows_count(rows) ? row : 0;
    akin_buf_free(&docs);
    return AKIN_OK;
}

enum akin_code akin_shard_on_sample(void *self, struct akin_call *call, const void *in, void *out) {
    const Akin__V1__ShardServiceSampleRequest *request = in;
    struct akin_build *build;
    AKIN_TRY(enter_scope(self, request->scope, &build, call->err));
    return build ? leave(build, sample(build->rows, call, request, out)) : interrupted(call->err);
}

/* Reads the records as they are now. A write that overtakes this notes the id again, for a later round. */
static enum akin_code catch_up_chunk(struct akin_shard *shard, struct akin_generation *generation, char *const *ids,
                                     size_t count, struct akin_arena *arena, struct akin_err *err) {
    Akin__V1__Mutation **mutations = AKIN_PB_LIST(arena, mutation, count);
    for (size_t i = 0; i < count; i++) {
        struct akin_bytes record;
        AKIN_TRY(akin_record_load(shard->store, generation->collection, akin_bytes_of(ids[i]), arena, &record, err));
        mutations[i]->id = ids[i];
        mutations[i]->record = akin_pb_binary(record);
    }
    struct akin_catalog *catalog = akin_shard_catalog(shard); /* after the records, so it has all their fields */
    const struct akin_collection *collection = akin_catalog_by_uid(catalog, generation->collection);
    struct akin_edits edits;
    enum akin_code code = collection ? akin_edits_analyze(&collection->schema, mutations, count, arena, &edits, err)
                                     : akin_shard_stale(err);
    akin_catalog_unref(catalog);
    AKIN_TRY(code);
    struct akin_batch *batch = akin_batch_new(shard->store);
    akin_generation_publish(shard, generation, akin_generation_stage(generation, &edits, batch));
    code = akin_batch_commit(batch, err);
    akin_batch_free(batch);
    return code;
}

static int by_text(const void *left, const void *right) {
    return strcmp(*(char *const *)left, *(char *const *)right);
}

static enum akin_code catch_up(struct akin_shard *shard, struct akin_generation *generation, struct touched *touched,
                               struct akin_err *err) {
    char **ids = touched->ids;
    size_t distinct = 0;
    if (touched->count)
        qsort(ids, touched->count, sizeof *ids, by_text);
    for (size_t i = 0; i < touched->count; i++)
        if (distinct == 0 || strcmp(ids[i], ids[distinct - 1]) != 0)
            ids[distinct++] = ids[i];
    enum akin_code code = AKIN_OK;
    for (size_t done = 0; done < distinct && code == AKIN_OK; done += CATCH_UP_CHUNK) {
        struct akin_arena arena = {0};
        code = catch_up_chunk(shard, generation, ids + done, AKIN_MIN(distinct - done, CATCH_UP_CHUNK), &arena, err);
        akin_arena_free(&arena);
    }
    clear_touched(touched);
    return code;
}

/* The last round, with write_lock: from here on, writes go into the generation itself. */
static enum akin_code complete(struct akin_shard *shard, struct akin_build *build, struct akin_generation *generation,
                               struct akin_err *err) {
    if (!is_listed(shard, build))
        return akin_shard_stale(err);
    AKIN_TRY(catch_up(shard, generation, &build->touched, err));
    struct akin_batch *batch = akin_batch_new(shard->store);
    akin_header_put(batch, build->collection, build->generation, &generation->header);
    enum akin_code code = akin_shard_commit(shard, batch, err);
    akin_batch_free(batch);
    AKIN_TRY(code);
    akin_generation_list(shard, akin_generation_ref(generation));
    unlist(shard, find(shard, build->collection, build->generation));
    return AKIN_OK;
}

static enum akin_code store(struct akin_shard *shard, struct akin_build *build, struct akin_generation *generation,
                            struct akin_bytes model, struct akin_err *err) {
    generation->header.writes = build->writes;
    AKIN_TRY(akin_blob_write(shard->store, model, &generation->header.model, err));
    AKIN_TRY(akin_blob_write_segment(shard->store, generation->view->parts[0].segment, &generation->header.base, err));

    struct akin_batch *batch = akin_batch_new(shard->store); /* an earlier attempt may have left edits */
    akin_batch_delete_range(batch, AKIN_MEMBERS, akin_edits_key(AKIN_KEY, build->collection, build->generation, 0),
                            akin_edits_key(AKIN_KEY, build->collection, build->generation, UINT64_MAX));
    enum akin_code code = akin_batch_commit(batch, err);
    akin_batch_free(batch);

    pthread_mutex_lock(&shard->write_lock);
    for (int round = 0; code == AKIN_OK && round < CATCH_UP_ROUNDS && build->touched.count > FEW_TOUCHED; round++) {
        struct touched touched = build->touched;
        build->touched = (struct touched){0};
        pthread_mutex_unlock(&shard->write_lock);
        code = catch_up(shard, generation, &touched, err);
        pthread_mutex_lock(&shard->write_lock);
    }
    if (code == AKIN_OK)
        code = complete(shard, build, generation, err);
    pthread_mutex_unlock(&shard->write_lock);
    return code;
}

static enum akin_code index_build(struct akin_shard *shard, struct akin_build *build, struct akin_call *call,
                                  struct akin_bytes encoded) {
    bool has; /* another call may have held the step_lock first */
    AKIN_TRY(akin_shard_has(shard, build->collection, build->generation, &has, call->err));
    if (has)
        return AKIN_OK;
    akin_df_free(&build->df);
    if (!build->rows)
        AKIN_TRY(analyze_snapshot(shard, build, call));
    struct akin_model *model;
    AKIN_TRY(akin_model_decode(encoded, &model, call->err));
    build->phase = INDEXING;
    struct akin_segment *base =
        akin_segment_build(build->rows, model, &(struct akin_segment_opts){.calibrate = true, .stop = call->cancelled});
    build->rows = NULL;
    if (!base) {
        akin_model_unref(model);
        return akin_fail(call->err, AKIN_CANCELLED, "the build was cancelled");
    }
    build->phase = STORING;
    struct akin_generation *generation = akin_generation_new(build->collection, build->generation, model, base);
    shard->blob_writers++;
    enum akin_code code = store(shard, build, generation, encoded, call->err);
    shard->blob_writers--;
    akin_generation_unref(generation);
    akin_store_flush(shard->store); /* a build often ends a load, whose log and write buffers can go now */
    akin_upkeep_wake(shard->upkeep, AKIN_CHORE_MERGE | AKIN_CHORE_SWEEP);
    return code;
}

enum akin_code akin_shard_index(struct akin_shard *shard, struct akin_call *call, uint64_t collection,
                                uint64_t generation, struct akin_bytes model) {
    struct akin_build *build;
    AKIN_TRY(enter(shard, collection, generation, &build, call->err));
    return build ? leave(build, index_build(shard, build, call, model)) : AKIN_OK;
}

static enum akin_code take_piece(struct akin_shard *shard, struct akin_build *build, struct akin_call *call,
                                 const Akin__V1__ShardServiceIndexRequest *request) {
    struct akin_buf *model = &build->model;
    if (request->offset > model->len)
        return interrupted(call->err);
    model->len = request->offset; /* a piece may be sent again */
    akin_buf_add(model, request->piece.data, request->piece.len);
    return model->len < request->total_bytes ? AKIN_OK : index_build(shard, build, call, akin_buf_bytes(model));
}

enum akin_code akin_shard_on_index(void *self, struct akin_call *call, const void *in, void *out) {
    (void)out;
    const Akin__V1__ShardServiceIndexRequest *request = in;
    struct akin_build *build;
    AKIN_TRY(enter_scope(self, request->scope, &build, call->err));
    return build ? leave(build, take_piece(self, build, call, request)) : AKIN_OK;
}

enum akin_code akin_shard_has(struct akin_shard *shard, uint64_t collection, uint64_t generation, bool *has,
                              struct akin_err *err) {
    struct akin_header header;
    *has = true;
    return generation ? akin_header_load(shard->store, collection, generation, &header, has, err) : AKIN_OK;
}
