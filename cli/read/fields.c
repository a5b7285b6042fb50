#include "cli/read/fields.h"

#include <string.h>

#include "lib/pb/message.h"

enum akin_code akin_fields_add(struct akin_fields *fields, const char *name, const char *type, struct akin_err *err) {
    int found = akin_schema_find(&fields->schema, name);
    if (found >= 0 && strcmp(fields->items[found]->type, type) != 0)
        return akin_fail(err, AKIN_INVALID, "field \"%s\" has the type %s, and cannot become %s", name,
                         fields->items[found]->type, type);
    if (found >= 0)
        return AKIN_OK;
    size_t count = fields->schema.count;
    if (count == AKIN_MAX_FIELDS)
        return akin_fail(err, AKIN_INVALID, "there is no room for the field \"%s\": a collection may have %d", name,
                         AKIN_MAX_FIELDS);
    Akin__V1__Field *field = fields->items[count] = AKIN_PB(fields->arena, field);
    field->name = akin_arena_strdup(fields->arena, name);
    field->type = akin_arena_strdup(fields->arena, type);
    return akin_schema_init(&fields->schema, fields->items, count + 1, err);
}

enum akin_code akin_fields_add_all(struct akin_fields *fields, const Akin__V1__Collection *collection,
                                   struct akin_err *err) {
    for (size_t i = 0; i < collection->n_fields; i++)
        AKIN_TRY(akin_fields_add(fields, collection->fields[i]->name, collection->fields[i]->type, err));
    return AKIN_OK;
}

bool akin_fields_have_text(const struct akin_fields *fields) {
    for (unsigned i = 0; i < fields->schema.count; i++)
        if (fields->schema.fields[i].kind == AKIN_KIND_TEXT)
            return true;
    return false;
}
