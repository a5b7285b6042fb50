/* Topics: the clusters of the first clustering, described for people. */
#pragma once

#include "coordinator/state.h"
#include "lib/model/model.h"

/* Gives a new model's topics their words, as their medoids spell them. */
enum akin_code akin_topics_name(const struct akin_task *task, struct akin_model *model);
