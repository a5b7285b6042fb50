#include "lib/record/schema.h"

#include <string.h>

#include "lib/base/mem.h"

static const char *const kind_names[] = {
    [AKIN_KIND_TAG] = "tag", [AKIN_KIND_NUMBER] = "number", [AKIN_KIND_STORED] = "stored"};

/* C0, DEL or C1. */
static bool is_control(const unsigned char *at) {
    return at[0] < 0x20 || at[0] == 0x7f || (at[0] == 0xc2 && at[1] < 0xa0);
}

static enum akin_code check_name(const char *name, struct akin_err *err) {
    size_t len = strlen(name);
    if (len == 0 || len > AKIN_MAX_NAME_BYTES)
        return akin_fail(err, AKIN_INVALID, "field name \"%.128s\" has %zu bytes; use 1 to %d", name, len,
                         AKIN_MAX_NAME_BYTES);
    if (strcmp(name, "id") == 0 || strcmp(name, "_topic") == 0)
        return akin_fail(err, AKIN_INVALID, "field name \"%s\" is reserved", name);
    for (const char *at = name; *at; at++) {
        if (is_control((const unsigned char *)at))
            return akin_fail(err, AKIN_INVALID, "field name \"%s\" has a control character", name);
        if (strchr(",=:`", *at))
            return akin_fail(err, AKIN_INVALID, "field name \"%s\" has \"%c\"; a name may have none of , = : `", name,
                             *at);
    }
    return AKIN_OK;
}

static enum akin_code resolve_type(const Akin__V1__Field *given, struct akin_field *field, struct akin_err *err) {
    *field = (struct akin_field){given->name, AKIN_KIND_TEXT, akin_analyzer_find(given->type)};
    if (field->analyzer)
        return AKIN_OK;
    for (field->kind = AKIN_KIND_TAG; field->kind < AKIN_COUNT(kind_names); field->kind++)
        if (strcmp(given->type, kind_names[field->kind]) == 0)
            return AKIN_OK;
    struct akin_buf types = {0};
    for (size_t i = 0; akin_analyzer_name(i); i++)
        akin_buf_printf(&types, ", %s", akin_analyzer_name(i));
    akin_fail(err, AKIN_INVALID, "field \"%s\" has the unknown type \"%.128s\"; the types are tag, number, stored%s",
              given->name, given->type, akin_buf_string(&types));
    akin_buf_free(&types);
    return AKIN_INVALID;
}

enum akin_code akin_schema_init(struct akin_schema *schema, Akin__V1__Field *const *fields, size_t count,
                                struct akin_err *err) {
    schema->count = 0;
    if (count == 0 || count > AKIN_MAX_FIELDS)
        return akin_fail(err, AKIN_INVALID, "the collection has %zu fields; use 1 to %d", count, AKIN_MAX_FIELDS);
    for (size_t i = 0; i < count; i++) {
        AKIN_TRY(check_name(fields[i]->name, err));
        if (akin_schema_find(schema, fields[i]->name) >= 0)
            return akin_fail(err, AKIN_INVALID, "field \"%s\" is declared twice", fields[i]->name);
        AKIN_TRY(resolve_type(fields[i], &schema->fields[i], err));
        schema->count++;
    }
    return AKIN_OK;
}

int akin_schema_find(const struct akin_schema *schema, const char *name) {
    for (unsigned i = 0; i < schema->count; i++)
        if (strcmp(schema->fields[i].name, name) == 0)
            return (int)i;
    return -1;
}

enum akin_code akin_schema_require(const struct akin_schema *schema, const char *name, unsigned *position,
                                   struct akin_err *err) {
    int found = akin_schema_find(schema, name);
    if (found >= 0) {
        *position = (unsigned)found;
        return AKIN_OK;
    }
    struct akin_buf names = {0};
    for (unsigned i = 0; i < schema->count; i++)
        akin_buf_printf(&names, "%s%s", i ? ", " : "", schema->fields[i].name);
    akin_fail(err, AKIN_INVALID, "unknown field \"%.128s\"; the fields are %s", name, akin_buf_string(&names));
    akin_buf_free(&names);
    return AKIN_INVALID;
}
