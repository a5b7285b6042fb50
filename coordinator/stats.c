#include "coordinator/stats.h"

#include "coordinator/builder.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

enum { DRIFT_SHARE = 5 }; /* a rebuild is due once a fifth of the collection has changed */

enum akin_code akin_survey(const struct akin_task *task, enum akin_route route, struct akin_survey *survey) {
    struct akin_arena *arena = task->call->arena;
    survey->groups = task->catalog->doc->groups;
    survey->answers = AKIN_NEW(arena, const Akin__V1__ShardServiceStatsResponse *, survey->groups);
    struct akin_ask *asks = akin_ask_everyone(task, AKIN_PB(arena, shard_service_stats_request));
    AKIN_TRY(akin_ask_shards(task, "Stats", route, asks, survey->groups));
    for (size_t group = 0; group < survey->groups; group++)
        survey->answers[group] = asks[group].response;
    return AKIN_OK;
}

static const Akin__V1__ShardCollectionStats *part_of(const Akin__V1__ShardServiceStatsResponse *answer, uint64_t uid) {
    for (size_t i = 0; answer && i < answer->n_collections; i++)
        if (answer->collections[i]->collection == uid)
            return answer->collections[i];
    return NULL;
}

/* For a rebuild that no shard is working on: it has yet to begin, or is about to end. */
static Akin__V1__RebuildProgress *idle_progress(const Akin__V1__CatalogCollection *state, struct akin_arena *arena) {
    Akin__V1__RebuildProgress *progress = AKIN_PB(arena, rebuild_progress);
    progress->generation = state->building ? state->building : state->last_generation + 1;
    progress->phase = "waiting";
    return progress;
}

Akin__V1__CollectionStats *akin_survey_stats(const struct akin_task *task, const struct akin_survey *survey,
                                             const struct akin_collection *collection, uint64_t *changes) {
    const Akin__V1__CatalogCollection *state = collection->state;
    struct akin_arena *arena = task->call->arena;
    Akin__V1__CollectionStats *stats = AKIN_PB(arena, collection_stats);
    uint64_t changed = 0;
    for (size_t group = 0; group < survey->groups; group++) {
        const Akin__V1__ShardCollectionStats *part = part_of(survey->answers[group], collection->uid);
        if (!part)
            continue;
        stats->records += part->records;
        changed += part->changes;
        if (part->rebuild && (!stats->rebuild || part->rebuild->fraction < stats->rebuild->fraction))
            stats->rebuild = part->rebuild;
    }
    stats->generation = state->generation;
    stats->model_records = state->model_records;
    stats->terms = state->model_terms;
    stats->clusters = state->model_clusters;
    stats->drift = state->model_records ? (double)changed / (double)state->model_records : changed != 0;
    stats->rebuild_due =
        state->generation ? changed && changed * DRIFT_SHARE >= state->model_records : stats->records != 0;
    bool queued = akin_builder_report(task->coordinator->builder, collection->uid, arena, &stats->rebuild_error);
    if (!stats->rebuild && (queued || state->building))
        stats->rebuild = idle_progress(state, arena);
    if (changes)
        *changes = changed;
    return stats;
}

enum akin_code akin_collection_stats(const struct akin_task *task, enum akin_route route,
                                     Akin__V1__CollectionStats **stats) {
    struct akin_survey survey;
    AKIN_TRY(akin_survey(task, route, &survey));
    *stats = akin_survey_stats(task, &survey, task->collection, NULL);
    return AKIN_OK;
}
