/* Page tokens: some bytes as text, with a check that catches a mangled token or one of another kind. They hold
 * nothing that their holder could not read anyway, so are not secret or signed. */
#pragma once

#include "lib/base/arena.h"
#include "lib/base/buf.h"

/* A change to what a kind holds needs a new number. */
enum akin_token_kind { AKIN_EXPORT_TOKEN = 1, AKIN_SEARCH_TOKEN = 2 };

char *akin_token_make(enum akin_token_kind kind, struct akin_bytes contents, struct akin_arena *arena);

enum akin_code akin_token_open(enum akin_token_kind kind, const char *token, struct akin_arena *arena,
                               struct akin_bytes *contents, struct akin_err *err);

/* The error for a token whose contents make no sense. */
enum akin_code akin_token_invalid(struct akin_err *err);
