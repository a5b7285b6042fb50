/* Keys, certificates and tokens, read from files. No error quotes a file's contents. */
#pragma once

#include "lib/base/arena.h"
#include "lib/base/buf.h"

/* One side of TLS, as PEM text: its own certificate and key, and the authorities that it trusts for the other
 * side. Any may be NULL. A server without `ca` asks its callers for no certificate. */
struct akin_tls {
    const char *cert, *key, *ca;
};

/* Reads the files that `paths` names, and checks that they parse and that the key is the certificate's. */
enum akin_code akin_tls_read(struct akin_arena *arena, const struct akin_tls *paths, struct akin_tls *out,
                             struct akin_err *err);

/* The lines of a token file. A server accepts any of them and a client sends the first, so a token can be
 * replaced one process at a time. */
struct akin_tokens {
    const char **tokens;
    size_t count;
};

/* A NULL path gives no tokens; a file must hold at least one. */
enum akin_code akin_tokens_read(struct akin_arena *arena, const char *path, struct akin_tokens *out,
                                struct akin_err *err);

/* Takes a time that depends on the length of `offered` and the number of tokens, and on nothing secret. */
bool akin_tokens_match(const struct akin_tokens *tokens, struct akin_bytes offered);
