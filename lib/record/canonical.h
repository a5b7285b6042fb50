/* The one serialized form of a record, so that equal records are equal bytes. */
#pragma once

#include "lib/base/arena.h"
#include "lib/record/schema.h"

/* Fields come in the schema's order, without the empty entries. Where `record` has no value, that of `fallback`
 * (which may be NULL) is taken. Both must have passed akin_record_check. */
struct akin_bytes akin_record_canonical(const struct akin_schema *schema, const Akin__V1__Record *record,
                                        const Akin__V1__Record *fallback, struct akin_arena *arena);
