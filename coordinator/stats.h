/* Collections' figures, added up over the shards. */
#pragma once

#include "coordinator/fanout.h"

/* One answer from each group; NULL for a group that gave none. */
struct akin_survey {
    size_t groups;
    const Akin__V1__ShardServiceStatsResponse **answers;
};

/* About the task's collection, or about all if it has none. Fails unless every group answers. */
enum akin_code akin_survey(const struct akin_task *task, enum akin_route route, struct akin_survey *survey);

/* In the task's arena. `changes` may be NULL; it gets the records written since the serving model's snapshot. */
Akin__V1__CollectionStats *akin_survey_stats(const struct akin_task *task, const struct akin_survey *survey,
                                             const struct akin_collection *collection, uint64_t *changes);

/* Both steps, for the task's collection. */
enum akin_code akin_collection_stats(const struct akin_task *task, enum akin_route route,
                                     Akin__V1__CollectionStats **stats);
