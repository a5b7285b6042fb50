/* Adds stored fields and explanations to hits. Both come from the records, which are read after the ranking. */
#pragma once

#include "coordinator/inquiry.h"

/* Removes the hits whose record was deleted meanwhile or, if explained, no longer has the hit's score, and gives
 * their number. */
enum akin_code akin_present(const struct akin_task *task, const struct akin_inquiry *inquiry,
                            Akin__V1__SearchResponse *response, size_t *outdated);
