/* Turns text into terms. Thread-safe: stemmers and caches belong to the calling thread. */
#pragma once

#include <stdint.h>

#include "lib/base/buf.h"

/* Stored with each collection. Any change to the terms that some text gives needs a new number. */
enum { AKIN_ANALYZER_VERSION = 1 };

/* One text type: "simple", "names" or a Snowball language. Static. */
struct akin_analyzer;

/* NULL if `type` is no text type. */
const struct akin_analyzer *akin_analyzer_find(const char *type);

/* The name of each text type in turn, then NULL. */
const char *akin_analyzer_name(size_t index);

struct akin_token {
    struct akin_bytes term; /* valid during the callback */
    uint64_t hash;          /* akin_hash of the term, with seed 0 */
    size_t start, end;      /* the bytes of the text that it came from */
};

typedef void (*akin_token_fn)(void *context, const struct akin_token *token);

/* Calls emit for each occurrence of a term. `text` is valid UTF-8: a whole value, or one item of a list. Tokens may
 * overlap (CJK pairs, whole names), and those of a name need not come in the order of the text. */
void akin_analyze(const struct akin_analyzer *analyzer, struct akin_bytes text, akin_token_fn emit, void *context);
