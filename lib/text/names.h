/* The "names" text type: finds the people in a text, however they are written. */
#pragma once

#include "lib/text/analyzer.h"

/* For each person, emits the parts of the name with given names first, then the whole name. Initials and suffixes
 * such as Jr. count only in the whole name. */
void akin_analyze_names(struct akin_bytes text, akin_token_fn emit, void *context);
