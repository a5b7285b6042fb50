#include "shard/merge.h"

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "shard/blob.h"

enum {
    BUSY_RATIO = 4,     /* a delta is kept apart if it is this many times the size of all later ones */
    QUIET_RATIO = 128,  /* or this many, once writes pause: however small, each part costs a search microseconds */
    SMALL_DOCS = 512,   /* about ten milliseconds */
    FEWEST_EDITS = 256, /* fewer cost a search and a start next to nothing */
    QUIET_SHARE = 16,   /* repack at this share of the base, once writes pause */
    BUSY_SHARE = 4,     /* and at this share in any case */
};
#define PAUSE (2 * AKIN_SECOND)

/* The first of the trailing parts that are due to become one; the last part if none are. */
static size_t tier_start(const struct akin_view *view, size_t lowest, uint64_t ratio, uint64_t most_docs) {
    size_t first = view->count - 1;
    uint64_t docs = akin_view_alive(view, first);
    for (; first > lowest; first--) {
        uint64_t older = akin_view_alive(view, first - 1);
        if (older > ratio * docs || docs + older > most_docs)
            break;
        docs += older;
    }
    return first;
}

void akin_merge_small(struct akin_shard *shard, struct akin_generation *generation) {
    const struct akin_view *view = generation->view;
    size_t first = tier_start(view, AKIN_MAX(generation->frozen, 1), BUSY_RATIO, SMALL_DOCS);
    if (first == view->count - 1)
        return;
    struct akin_segment *merged = akin_view_merge(view, first, generation->model, &(struct akin_segment_opts){0});
    akin_generation_publish(shard, generation, akin_view_replace(view, view, first, merged));
}

void akin_merge_all_afresh(struct akin_shard *shard) {
    for (struct akin_generation *generation = shard->generations; generation; generation = generation->next)
        generation->resharded = generation->number != 0;
}

/* A merge of view's parts from `first` on, and what the generation had seen by then. */
struct job {
    struct akin_generation *generation;
    struct akin_view *view;
    size_t first;
    uint64_t next_sequence, edits;
    bool calibrate;
};

static bool is_quiet(const struct akin_generation *generation) {
    return akin_now() - generation->edited_at >= PAUSE;
}

static size_t due_tier(const struct akin_generation *generation, struct akin_merge_round *round) {
    const struct akin_view *view = generation->view;
    if (round->hurry)
        return view->count - 1; /* merged deltas are not stored, so would end with the process */
    size_t thorough = tier_start(view, 1, QUIET_RATIO, UINT64_MAX);
    size_t first = is_quiet(generation) ? thorough : tier_start(view, 1, BUSY_RATIO, UINT64_MAX);
    round->deferred |= first != thorough;
    return first;
}

static bool repack_due(const struct akin_generation *generation, struct akin_merge_round *round) {
    uint64_t base = akin_segment_count(generation->view->parts[0].segment), edits = generation->edits;
    if (edits < FEWEST_EDITS || edits * QUIET_SHARE < base)
        return false;
    if (round->hurry || edits * BUSY_SHARE >= base || is_quiet(generation))
        return true;
    round->deferred = true;
    return false;
}

static bool take_job(struct akin_shard *shard, struct akin_merge_round *round, struct job *job) {
    pthread_mutex_lock(&shard->write_lock);
    struct akin_generation *generation = shard->generations;
    for (; generation; generation = generation->next) {
        struct akin_view *view = generation->view;
        bool repack = generation->resharded || repack_due(generation, round);
        size_t first = repack ? 0 : due_tier(generation, round);
        if (repack || first < view->count - 1) {
            *job = (struct job){akin_generation_ref(generation), akin_view_ref(view), first,
                                generation->next_sequence,       generation->edits,   generation->resharded};
            generation->resharded = false;
            generation->frozen = view->count;
            break;
        }
    }
    pthread_mutex_unlock(&shard->write_lock);
    return generation != NULL;
}

/* Points the header at the new base and drops the edits that it includes, in one step. */
static enum akin_code switch_base(struct akin_shard *shard, const struct job *job, struct akin_blob base,
                                  struct akin_err *err) {
    struct akin_generation *generation = job->generation;
    uint64_t collection = generation->collection, number = generation->number;
    struct akin_header header = generation->header;
    header.base = base;
    struct akin_batch *batch = akin_batch_new(shard->store);
    akin_header_put(batch, collection, number, &header);
    akin_batch_delete_range(batch, AKIN_MEMBERS, akin_edits_key(AKIN_KEY, collection, number, 0),
                            akin_edits_key(AKIN_KEY, collection, number, job->next_sequence));
    enum akin_code code = akin_shard_commit(shard, batch, err);
    akin_batch_free(batch);
    if (code == AKIN_OK)
        generation->header = header;
    return code;
}

static enum akin_code run_job(struct akin_shard *shard, const struct job *job, struct akin_merge_round *round,
                              struct akin_err *err) {
    struct akin_generation *generation = job->generation;
    bool repack = job->first == 0, stored = repack && generation->number;
    struct akin_segment_opts opts = {.calibrate = job->calibrate,
                                     .inherit = repack && !job->calibrate ? job->view->parts[0].segment : NULL,
                                     .stop = round->stop};
    struct akin_segment *merged = akin_view_merge(job->view, job->first, generation->model, &opts);
    struct akin_blob base = {0};
    enum akin_code code = merged && stored ? akin_blob_write_segment(shard->store, merged, &base, err) : AKIN_OK;

    pthread_mutex_lock(&shard->write_lock);
    bool wanted = merged && akin_generation_find(shard, generation->collection, generation->number) == generation;
    if (code == AKIN_OK && wanted && stored)
        code = switch_base(shard, job, base, err);
    if (code == AKIN_OK && wanted) {
        akin_generation_publish(shard, generation,
                                akin_view_replace(generation->view, job->view, job->first, akin_segment_ref(merged)));
        generation->edits -= repack ? job->edits : 0;
    }
    generation->frozen = 0;
    pthread_mutex_unlock(&shard->write_lock);

    round->merged = merged && code == AKIN_OK;
    round->repacked = stored;
    akin_segment_unref(merged);
    return code;
}

enum akin_code akin_merge_large(struct akin_shard *shard, struct akin_merge_round *round, struct akin_err *err) {
    struct job job;
    if (!take_job(shard, round, &job))
        return AKIN_OK;
    enum akin_code code = run_job(shard, &job, round, err);
    akin_view_unref(job.view);
    akin_generation_unref(job.generation);
    return code;
}
