/* Where a paged search stands. A page starts strictly after the last hit of the one before, in the total order of
 * score and id, so none repeats or is skipped. Scores only hold within a generation, so a token pins one. */
#pragma once

#include "akin/v1/shard.pb-c.h"
#include "coordinator/inquiry.h"

/* Sets the request's `after` and `topic_hits` from the inquiry's page token, if it has one. */
enum akin_code akin_paging_resume(const struct akin_task *task, const struct akin_inquiry *inquiry,
                                  Akin__V1__ShardServiceSearchRequest *request);

/* The token for the page after these hits, of which there is at least one, found with this request. */
char *akin_paging_token(const struct akin_task *task, const struct akin_inquiry *inquiry,
                        const Akin__V1__ShardServiceSearchRequest *request, Akin__V1__Hit *const *hits, size_t count);
