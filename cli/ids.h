/* The record ids that `get` and `delete` work on. */
#pragma once

#include "cli/args.h"

/* --ids and --json. */
extern const struct akin_flag akin_ids_flags[];

/* The operands after the collection's name, then the lines of the --ids file. All are checked before any is used. */
enum akin_code akin_ids_gather(struct akin_args *args, struct akin_strings *out, struct akin_err *err);

/* The ids that named no record. Start zeroed. */
struct akin_missing {
    size_t count;
    char listed[512]; /* the first few, quoted */
};

void akin_missing_add(struct akin_missing *missing, char *const *ids, size_t count);

/* Such as: no record has the ids "a", "b" and 7 more. */
char *akin_missing_text(struct akin_arena *arena, const struct akin_missing *missing);
