/* Field weights as requests give them. */
#pragma once

#include "lib/record/schema.h"

/* Start zeroed. */
struct akin_weights {
    double of[AKIN_MAX_FIELDS];
    bool given;
};

/* Checks and notes one entry of a map of weights. */
enum akin_code akin_weights_add(struct akin_weights *weights, const struct akin_schema *schema, const char *field,
                                double weight, struct akin_err *err);

/* Scales them to sum to 1. If none were given, all text fields count equally. */
enum akin_code akin_weights_scale(struct akin_weights *weights, const struct akin_schema *schema, struct akin_err *err);

/* Both steps, for a collection's default weights. */
enum akin_code akin_weights_default(struct akin_weights *weights, const struct akin_schema *schema,
                                    const Akin__V1__Collection *settings, struct akin_err *err);

/* The position of a field that must be of a text type. */
enum akin_code akin_text_field(const struct akin_schema *schema, const char *name, unsigned *position,
                               struct akin_err *err);
