#include "lib/record/record.h"

#include <jansson.h>
#include <math.h>
#include <string.h>

enum akin_code akin_id_check(const char *id, struct akin_err *err) {
    size_t len = strlen(id);
    if (len == 0)
        return akin_fail(err, AKIN_INVALID, "id is empty; use 1 to %d bytes", AKIN_MAX_ID_BYTES);
    if (len > AKIN_MAX_ID_BYTES)
        return akin_fail(err, AKIN_INVALID, "id \"%.40s...\" has %zu bytes; the limit is %d", id, len,
                         AKIN_MAX_ID_BYTES);
    return AKIN_OK;
}

static bool is_absent(const Akin__V1__Value *value) {
    return !value || value->kind_case == AKIN__V1__VALUE__KIND__NOT_SET;
}

Akin__V1__Value *akin_record_value(const Akin__V1__Record *record, const char *field) {
    for (size_t i = 0; i < record->n_fields; i++)
        if (!is_absent(record->fields[i]->value) && strcmp(record->fields[i]->key, field) == 0)
            return record->fields[i]->value;
    return NULL;
}

size_t akin_value_texts(const Akin__V1__Value *value, char *const **texts) {
    *texts = NULL;
    if (value && value->kind_case == AKIN__V1__VALUE__KIND_TEXT) {
        *texts = &value->text;
        return 1;
    }
    if (!value || value->kind_case != AKIN__V1__VALUE__KIND_TEXTS || !value->texts)
        return 0;
    *texts = value->texts->values;
    return value->texts->n_values;
}

size_t akin_value_numbers(const Akin__V1__Value *value, const double **numbers) {
    *numbers = NULL;
    if (value && value->kind_case == AKIN__V1__VALUE__KIND_NUMBER) {
        *numbers = &value->number;
        return 1;
    }
    if (!value || value->kind_case != AKIN__V1__VALUE__KIND_NUMBERS || !value->numbers)
        return 0;
    *numbers = value->numbers->values;
    return value->numbers->n_values;
}

static enum akin_code check_json(const struct akin_field *field, const char *text, struct akin_err *err) {
    if (field->kind != AKIN_KIND_STORED)
        return akin_fail(err, AKIN_INVALID, "field \"%s\" takes %s, not the JSON value %.60s", field->name,
                         field->kind == AKIN_KIND_NUMBER ? "numbers" : "text", text);
    json_error_t problem;
    json_t *json = json_loads(text, JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL, &problem);
    if (!json)
        return akin_fail(err, AKIN_INVALID, "field \"%s\" has malformed JSON at byte %d: %s", field->name,
                         problem.position, problem.text);
    json_decref(json);
    return AKIN_OK;
}

/* An empty list fits any field, since JSON cannot say what it is a list of. */
static enum akin_code check_value(const struct akin_field *field, const Akin__V1__Value *value, struct akin_err *err) {
    if (value->kind_case == AKIN__V1__VALUE__KIND_JSON)
        return check_json(field, value->json, err);
    char *const *texts;
    if (akin_value_texts(value, &texts) && field->kind == AKIN_KIND_NUMBER)
        return akin_fail(err, AKIN_INVALID, "field \"%s\" takes numbers, not the text \"%.60s\"", field->name,
                         texts[0]);
    const double *numbers;
    size_t count = akin_value_numbers(value, &numbers);
    if (count && (field->kind == AKIN_KIND_TEXT || field->kind == AKIN_KIND_TAG))
        return akin_fail(err, AKIN_INVALID, "field \"%s\" takes text, not the number %.15g", field->name, numbers[0]);
    for (size_t i = 0; i < count; i++)
        if (!isfinite(numbers[i]))
            return akin_fail(err, AKIN_INVALID, "field \"%s\" has %g; numbers must be finite", field->name, numbers[i]);
    return AKIN_OK;
}

enum akin_code akin_record_check(const struct akin_schema *schema, const Akin__V1__Record *record,
                                 struct akin_err *err) {
    size_t size = akin__v1__record__get_packed_size(record);
    if (size > AKIN_MAX_RECORD_BYTES)
        return akin_fail(err, AKIN_INVALID, "the record has %zu bytes; the limit is %d (1 MiB)", size,
                         AKIN_MAX_RECORD_BYTES);
    bool seen[AKIN_MAX_FIELDS] = {false};
    for (size_t i = 0; i < record->n_fields; i++) {
        const Akin__V1__Record__FieldsEntry *entry = record->fields[i];
        unsigned position;
        AKIN_TRY(akin_schema_require(schema, entry->key, &position, err));
        if (seen[position])
            return akin_fail(err, AKIN_INVALID, "field \"%s\" is given twice", entry->key);
        seen[position] = true;
        if (!is_absent(entry->value))
            AKIN_TRY(check_value(&schema->fields[position], entry->value, err));
    }
    return AKIN_OK;
}
