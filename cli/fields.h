/* A collection's fields as the command line spells them: title:english. */
#pragma once

#include "akin/v1/akin.pb-c.h"
#include "cli/args.h"

/* Parses NAME:TYPE items into an array of items.count fields in args->arena. A bad name or type is wrong usage. */
enum akin_code akin_fields_parse(struct akin_args *args, struct akin_strings items, Akin__V1__Field ***out,
                                 struct akin_err *err);

/* Prints the collection's fields and default weights, a line each. */
void akin_fields_print(struct akin_arena *arena, const Akin__V1__Collection *collection);
