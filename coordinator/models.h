/* The models in the coordinator's memory. Every shard stores them, so one that is missing is fetched. */
#pragma once

#include "coordinator/state.h"
#include "lib/model/model.h"

struct akin_models *akin_models_new(void);
void akin_models_free(struct akin_models *models);

/* Adds a reference of its own. */
void akin_models_put(struct akin_models *models, uint64_t collection, uint64_t generation, struct akin_model *model);

/* Forgets those that the catalog retires. */
void akin_models_retire(struct akin_models *models, const struct akin_catalog *catalog);

/* A new reference to the model of the task's generation. */
enum akin_code akin_models_get(const struct akin_task *task, struct akin_model **model);
