/* Several values in one cell. Results live in the arena. */
#pragma once

#include "cli/read/syntax.h"

/* The people in an author list as any of the usual databases spells it, each as it is written there. */
struct akin_strings akin_split_people(struct akin_arena *arena, const char *text);

/* Labels parted by |, ; or commas, or written as a list in JSON or Python. */
struct akin_strings akin_split_labels(struct akin_arena *arena, const char *text);
