/* Field weights as the command line spells them: title=0.6,abstract=0.4. */
#pragma once

#include "cli/args.h"
#include "lib/pb/message.h"

struct akin_weight {
    char *field;
    double value;
};

struct akin_weights {
    struct akin_weight *items;
    size_t count;
};

/* Parses FIELD=WEIGHT items, as akin_arg_list or akin_split gives them, into args->arena. A bare FIELD weighs 1.
 * Wrong usage unless the weights are finite, at least 0 and not all 0, and each field is named once. */
enum akin_code akin_weights_parse(struct akin_args *args, struct akin_strings items, struct akin_weights *out,
                                  struct akin_err *err);

/* Fills a message's map<string, double>: AKIN_WEIGHTS_SET(arena, request, weights, search_request, parsed). */
#define AKIN_WEIGHTS_SET(arena, message, member, type, parsed)                             \
    do {                                                                                   \
        (message)->n_##member = (parsed).count;                                            \
        (message)->member = AKIN_PB_LIST(arena, type##__##member##_entry, (parsed).count); \
        for (size_t akin_i = 0; akin_i < (parsed).count; akin_i++) {                       \
            (message)->member[akin_i]->key = (parsed).items[akin_i].field;                 \
            (message)->member[akin_i]->value = (parsed).items[akin_i].value;               \
        }                                                                                  \
    } while (0)
