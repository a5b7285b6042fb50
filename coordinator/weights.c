#include "coordinator/weights.h"

#include <math.h>

enum akin_code akin_text_field(const struct akin_schema *schema, const char *name, unsigned *position,
                               struct akin_err *err) {
    AKIN_TRY(akin_schema_require(schema, name, position, err));
    if (schema->fields[*position].kind == AKIN_KIND_TEXT)
        return AKIN_OK;
    struct akin_buf names = {0};
    for (unsigned i = 0; i < schema->count; i++)
        if (schema->fields[i].kind == AKIN_KIND_TEXT)
            akin_buf_printf(&names, "%s%s", names.len ? ", " : "", schema->fields[i].name);
    akin_fail(err, AKIN_INVALID, "\"%s\" is not a text field, so it is not scored; the text fields are: %s", name,
              names.len ? names.data : "none");
    akin_buf_free(&names);
    return AKIN_INVALID;
}

enum akin_code akin_weights_add(struct akin_weights *weights, const struct akin_schema *schema, const char *field,
                                double weight, struct akin_err *err) {
    unsigned position;
    if (akin_text_field(schema, field, &position, err) != AKIN_OK)
        return akin_err_wrap(err, "weights");
    if (!isfinite(weight) || weight < 0)
        return akin_fail(err, AKIN_INVALID, "the weight of \"%s\" is %g; weights must be finite and at least 0", field,
                         weight);
    weights->of[position] = weight;
    weights->given = true;
    return AKIN_OK;
}

enum akin_code akin_weights_scale(struct akin_weights *weights, const struct akin_schema *schema,
                                  struct akin_err *err) {
    double largest = 0, sum = 0;
    for (unsigned i = 0; i < schema->count; i++) {
        if (!weights->given)
            weights->of[i] = schema->fields[i].kind == AKIN_KIND_TEXT;
        largest = fmax(largest, weights->of[i]);
    }
    if (largest == 0)
        return akin_fail(err, AKIN_INVALID, "%s",
                         weights->given ? "all weights are 0; at least one must be above 0"
                                        : "the collection has no text field to search");
    /* By the largest first, so that the sum cannot overflow. */
    for (unsigned i = 0; i < schema->count; i++)
        sum += weights->of[i] /= largest;
    for (unsigned i = 0; i < schema->count; i++)
        weights->of[i] /= sum;
    return AKIN_OK;
}

enum akin_code akin_weights_default(struct akin_weights *weights, const struct akin_schema *schema,
                                    const Akin__V1__Collection *settings, struct akin_err *err) {
    for (size_t i = 0; i < settings->n_default_weights; i++)
        AKIN_TRY(akin_weights_add(weights, schema, settings->default_weights[i]->key,
                                  settings->default_weights[i]->value, err));
    return akin_weights_scale(weights, schema, err);
}
