/* The collection that a load writes to: made when the first record is ready, and kept up with the fields. */
#pragma once

#include "cli/client.h"
#include "cli/read/mapping.h"

struct akin_target {
    const struct akin_client *client; /* NULL in a dry run that has nowhere to look */
    Akin__V1__Collection *settings;   /* its name, and what a new one starts with */
    bool set_clusters, set_seed;      /* the user gave these, so they replace an existing collection's */
    struct akin_fields fields;
    bool exists, had_model, was_empty;
    unsigned published; /* the fields that the collection is known to have */
};

/* Looks the collection up. Its fields, if it exists, come first; then those of target->settings. */
enum akin_code akin_target_open(struct akin_target *target, struct akin_err *err);

/* Refuses to infer a collection that could find nothing: the file has most likely been misread. */
enum akin_code akin_target_check(const struct akin_target *target, struct akin_err *err);

/* Creates the collection, or adds the fields that it lacks. */
enum akin_code akin_target_publish(struct akin_target *target, struct akin_err *err);

/* Builds the model if there was none, if its settings changed, or if a rebuild is due. */
enum akin_code akin_target_build(const struct akin_target *target, Akin__V1__RebuildResponse **response,
                                 struct akin_err *err);
