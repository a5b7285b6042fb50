/* Reads a file as examples for a search, without storing anything. */
#pragma once

#include "akin/v1/akin.pb-c.h"
#include "cli/args.h"

/* Adds the files' records to request->like_records, in the arena, with only the collection's text fields. Call it
 * once like, unlike and filter are set.
 *
 * Records past the limit on examples are pooled, several to an example, and kept out of the hits by a clause added
 * to the filter. Past the limit on a query's text, an even sample is used. Notes on stderr say so. Fails on a bad
 * record, and if no record has text for those fields. */
enum akin_code akin_read_examples(struct akin_arena *arena, struct akin_strings paths,
                                  const Akin__V1__Collection *collection, Akin__V1__SearchRequest *request,
                                  struct akin_err *err);
