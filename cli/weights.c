#include "cli/weights.h"

#include <string.h>

static enum akin_code parse_item(struct akin_args *args, const char *item, struct akin_weight *out,
                                 struct akin_err *err) {
    const char *equals = strchrnul(item, '=');
    size_t len = (size_t)(equals - item);
    while (len > 0 && item[len - 1] == ' ')
        len--;
    *out = (struct akin_weight){akin_arena_copy(args->arena, item, len), 1};
    double number; /* a bare one is the rest of a decimal comma, or a weight without its field */
    if (len == 0 || strchr(out->field, ':') || (!*equals && akin_parse_number(item, &number)))
        return akin_usage(args, err, "a weight is \"%.200s\"; use FIELD=WEIGHT, such as title=0.6", item);
    if (*equals && (!akin_parse_number(equals + 1, &out->value) || out->value < 0))
        return akin_usage(args, err, "the weight of %.200s is \"%.200s\"; use a finite number of at least 0",
                          out->field, equals + 1);
    return AKIN_OK;
}

enum akin_code akin_weights_parse(struct akin_args *args, struct akin_strings items, struct akin_weights *out,
                                  struct akin_err *err) {
    *out = (struct akin_weights){AKIN_NEW(args->arena, struct akin_weight, items.count), items.count};
    bool positive = false;
    for (size_t i = 0; i < items.count; i++) {
        AKIN_TRY(parse_item(args, items.items[i], &out->items[i], err));
        for (size_t earlier = 0; earlier < i; earlier++)
            if (strcmp(out->items[earlier].field, out->items[i].field) == 0)
                return akin_usage(args, err, "the weight of %.200s is given twice", out->items[i].field);
        positive |= out->items[i].value > 0;
    }
    if (items.count > 0 && !positive)
        return akin_usage(args, err, "all weights are 0; give at least one field a weight above 0");
    return AKIN_OK;
}
