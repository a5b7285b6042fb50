/* Puts a list of questions to a collection, all with the same settings. */
#pragma once

#include "cli/quality/questions.h"
#include "cli/weights.h"

struct akin_asking {
    const char *label; /* of the progress bar */
    struct akin_weights weights;
    uint32_t k;
    Akin__V1__Mode mode;
    uint32_t visit;
    double recall;
    char *filter; /* for questions that have none; may be NULL */
    bool explain;
    bool one_by_one; /* for timing: searches in a batch compete for the cores */
    /* Gets each reply in turn, with its question's position. The reply lives only during the call. */
    void (*take)(void *context, size_t position, const Akin__V1__SearchResponse *response);
    void *context;
};

enum akin_code akin_ask(struct akin_args *args, struct akin_questions questions, const struct akin_asking *asking,
                        struct akin_err *err);

/* The collection's default weights, with each text field listed in order, scaled to sum to 1. */
enum akin_code akin_default_weights(struct akin_args *args, struct akin_weights *out, struct akin_err *err);

/* The same fields, with `share` on the one at `position` and the rest spread evenly over the others. */
struct akin_weights akin_weights_leaning(struct akin_arena *arena, struct akin_weights fields, size_t position,
                                         double share);

/* As -w takes them, without the fields that weigh 0. */
char *akin_weights_text(struct akin_arena *arena, struct akin_weights weights);

/* As a JSON object, which the caller owns. */
struct json_t *akin_weights_json(struct akin_weights weights);

/* Prints the value on one line, and releases it. */
void akin_print_report(struct json_t *report);
