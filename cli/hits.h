/* A search's reply as a table for people. */
#pragma once

#include "akin/v1/akin.pb-c.h"
#include "cli/args.h"

/* The field that best tells a reader which record a hit is: a title or a name, else the first text. May be NULL. */
char *akin_hits_label_field(const Akin__V1__Collection *collection);

/* The hits on stdout, with a column for each of `fields`, and a summary on stderr. Values wider than `widest` columns
 * are cut even where stdout is no terminal. */
void akin_hits_print(struct akin_arena *arena, const Akin__V1__SearchResponse *response, struct akin_strings fields,
                     size_t widest);
