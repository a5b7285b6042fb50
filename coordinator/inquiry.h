/* A search request, checked, with its defaults filled in and its parts folded into one weighted vector. */
#pragma once

#include "coordinator/state.h"
#include "coordinator/weights.h"
#include "lib/model/model.h"

struct akin_inquiry {
    const Akin__V1__SearchRequest *request;
    const struct akin_schema *schema;
    struct akin_model *model;
    uint32_t k, visit;
    double recall;
    bool paged;
    uint64_t shown; /* a bit for each field to return */
    struct akin_weights weights;
    struct akin_vector vector;
    size_t example_count;
    char **examples; /* the ids that are no hits */
};

/* Needs no shard. */
enum akin_code akin_inquiry_check(const struct akin_task *task, const Akin__V1__SearchRequest *request,
                                  struct akin_inquiry *inquiry);

/* Fetches the examples and makes the vector. Borrows the model. */
enum akin_code akin_inquiry_weigh(const struct akin_task *task, struct akin_model *model, struct akin_inquiry *inquiry);

/* For a person: why it found nothing. */
char *akin_inquiry_why_empty(const struct akin_inquiry *inquiry, struct akin_arena *arena);
