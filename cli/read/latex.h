/* The LaTeX in a BibTeX value, as plain text. */
#pragma once

#include "lib/base/arena.h"
#include "lib/base/buf.h"

/* Resolves accents, symbols, dashes and font commands, drops grouping braces and joins lines. Formulas and commands
 * that it does not know stay as written. */
char *akin_latex_text(struct akin_arena *arena, struct akin_bytes latex);

/* For URLs, DOIs and paths, where only braces and an escaped _ % & # or ~ are markup. */
char *akin_latex_verbatim(struct akin_arena *arena, struct akin_bytes latex);
