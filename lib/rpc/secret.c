#include "lib/rpc/secret.h"

#include <errno.h>
#include <gnutls/gnutls.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_FILE_BYTES = 1 << 20, MAX_TOKEN_BYTES = 1024, MAX_TOKENS = 16 };

static enum akin_code read_file(struct akin_arena *arena, const char *path, char **out, struct akin_err *err) {
    FILE *file = fopen(path, "re");
    if (!file)
        return akin_fail(err, AKIN_INVALID, "cannot read %s: %s", path, strerror(errno));
    struct akin_buf text = {0};
    char chunk[4096];
    for (size_t got; text.len <= MAX_FILE_BYTES && (got = fread(chunk, 1, sizeof chunk, file)) > 0;)
        akin_buf_add(&text, chunk, got);
    enum akin_code code = AKIN_OK;
    if (ferror(file))
        code = akin_fail(err, AKIN_INVALID, "cannot read %s: %s", path, strerror(errno));
    else if (text.len > MAX_FILE_BYTES || strlen(akin_buf_string(&text)) != text.len)
        code = akin_fail(err, AKIN_INVALID, "%s is not a text file of at most 1 MiB", path);
    else
        *out = akin_arena_copy(arena, text.data, text.len);
    fclose(file);
    akin_buf_free(&text);
    return code;
}

static enum akin_code read_optional(struct akin_arena *arena, const char *path, const char **out,
                                    struct akin_err *err) {
    char *text = NULL;
    enum akin_code code = path ? read_file(arena, path, &text, err) : AKIN_OK;
    *out = text;
    return code;
}

static gnutls_datum_t datum(const char *text) {
    return (gnutls_datum_t){(unsigned char *)text, text ? (unsigned)strlen(text) : 0};
}

/* gRPC takes any text here, and later fails without saying why. */
static enum akin_code check_tls(const struct akin_tls *paths, const struct akin_tls *tls, struct akin_err *err) {
    gnutls_certificate_credentials_t trial;
    if (gnutls_certificate_allocate_credentials(&trial) < 0)
        abort(); /* out of memory */
    gnutls_datum_t cert = datum(tls->cert), key = datum(tls->key), ca = datum(tls->ca);
    int outcome = tls->cert ? gnutls_certificate_set_x509_key_mem(trial, &cert, &key, GNUTLS_X509_FMT_PEM) : 0;
    enum akin_code code = AKIN_OK;
    if (outcome < 0)
        code = akin_fail(err, AKIN_INVALID, "%s and %s are not a PEM certificate and its unencrypted key: %s",
                         paths->cert, paths->key, gnutls_strerror(outcome));
    else if (tls->ca && gnutls_certificate_set_x509_trust_mem(trial, &ca, GNUTLS_X509_FMT_PEM) <= 0)
        code = akin_fail(err, AKIN_INVALID, "%s holds no certificate in PEM form", paths->ca);
    gnutls_certificate_free_credentials(trial);
    return code;
}

enum akin_code akin_tls_read(struct akin_arena *arena, const struct akin_tls *paths, struct akin_tls *out,
                             struct akin_err *err) {
    if (!paths->cert != !paths->key)
        return akin_fail(err, AKIN_INVALID, "a TLS certificate and its key must be given together");
    AKIN_TRY(read_optional(arena, paths->cert, &out->cert, err));
    AKIN_TRY(read_optional(arena, paths->key, &out->key, err));
    AKIN_TRY(read_optional(arena, paths->ca, &out->ca, err));
    return out->cert || out->ca ? check_tls(paths, out, err) : AKIN_OK;
}

static bool fits_header(const char *token, size_t len) {
    for (size_t i = 0; i < len; i++)
        if (token[i] <= ' ' || token[i] > '~')
            return false;
    return len <= MAX_TOKEN_BYTES;
}

enum akin_code akin_tokens_read(struct akin_arena *arena, const char *path, struct akin_tokens *out,
                                struct akin_err *err) {
    struct akin_tokens found = {.tokens = AKIN_NEW(arena, const char *, MAX_TOKENS)};
    char *rest = NULL;
    if (path)
        AKIN_TRY(read_file(arena, path, &rest, err));
    for (unsigned number = 1; rest; number++) {
        char *line = strsep(&rest, "\n");
        line += strspn(line, " \t");
        size_t len = strlen(line);
        while (len && strchr(" \t\r", line[len - 1]))
            len--;
        if (len == 0)
            continue;
        if (!fits_header(line, len))
            return akin_fail(err, AKIN_INVALID, "%s:%u: a token is 1 to %d visible ASCII characters, without spaces",
                             path, number, MAX_TOKEN_BYTES);
        if (found.count == MAX_TOKENS)
            return akin_fail(err, AKIN_INVALID, "%s holds more than %d tokens", path, MAX_TOKENS);
        /* Padded with zeros to one size, so that comparing does not depend on its length. */
        found.tokens[found.count++] = memcpy(AKIN_NEW(arena, char, MAX_TOKEN_BYTES + 1), line, len);
    }
    if (path && found.count == 0)
        return akin_fail(err, AKIN_INVALID, "%s holds no token", path);
    *out = found;
    return AKIN_OK;
}

bool akin_tokens_match(const struct akin_tokens *tokens, struct akin_bytes offered) {
    if (offered.len == 0 || offered.len > MAX_TOKEN_BYTES || memchr(offered.data, '\0', offered.len))
        return false;
    unsigned matches = 0;
    for (size_t t = 0; t < tokens->count; t++) {
        const volatile char *token = tokens->tokens[t]; /* volatile: the compiler may not stop at a difference */
        unsigned difference = (unsigned char)token[offered.len];
        for (size_t i = 0; i < offered.len; i++)
            difference |= (unsigned char)(token[i] ^ offered.data[i]);
        matches |= difference == 0;
    }
    return matches;
}
