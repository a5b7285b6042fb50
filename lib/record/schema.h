/* A collection's fields, checked and resolved. */
#pragma once

#include "akin/v1/akin.pb-c.h"
#include "lib/base/err.h"
#include "lib/base/limits.h"
#include "lib/text/analyzer.h"

enum akin_kind { AKIN_KIND_TEXT, AKIN_KIND_TAG, AKIN_KIND_NUMBER, AKIN_KIND_STORED };

struct akin_field {
    const char *name;
    enum akin_kind kind;
    const struct akin_analyzer *analyzer; /* for text */
};

/* A field's position never changes: fields are only ever appended. */
struct akin_schema {
    unsigned count;
    struct akin_field fields[AKIN_MAX_FIELDS];
};

/* Checks the fields' number, names and types, as akin.proto states them. Borrows the names. */
enum akin_code akin_schema_init(struct akin_schema *schema, Akin__V1__Field *const *fields, size_t count,
                                struct akin_err *err);

/* The field's position, or -1. */
int akin_schema_find(const struct akin_schema *schema, const char *name);

/* The same, but an unknown name is AKIN_INVALID with a message that lists the real ones. */
enum akin_code akin_schema_require(const struct akin_schema *schema, const char *name, unsigned *position,
                                   struct akin_err *err);
