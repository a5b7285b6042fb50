/* A collection's fields during a load. They only grow, and outlive the files. */
#pragma once

#include "lib/base/arena.h"
#include "lib/record/schema.h"

/* Start zeroed, with an arena. */
struct akin_fields {
    struct akin_arena *arena;
    Akin__V1__Field *items[AKIN_MAX_FIELDS];
    struct akin_schema schema;
    unsigned existing;         /* how many the collection had before the load */
    bool closed;               /* none may be added */
    bool fed[AKIN_MAX_FIELDS]; /* some column has gone into it */
};

/* Copies the name and type. An equal field is left alone; one of another type is an error. */
enum akin_code akin_fields_add(struct akin_fields *fields, const char *name, const char *type, struct akin_err *err);

/* akin_fields_add for each of a collection's fields. */
enum akin_code akin_fields_add_all(struct akin_fields *fields, const Akin__V1__Collection *collection,
                                   struct akin_err *err);

bool akin_fields_have_text(const struct akin_fields *fields);
