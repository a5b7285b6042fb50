#include "coordinator/token.h"

#include <string.h>

#include "lib/base/hash.h"

static const char DIGITS[] = "0123456789abcdef";

char *akin_token_make(enum akin_token_kind kind, struct akin_bytes contents, struct akin_arena *arena) {
    struct akin_buf bytes = {0};
    akin_buf_u32(&bytes, (uint32_t)akin_hash(contents.data, contents.len, kind));
    akin_buf_add(&bytes, contents.data, contents.len);
    char *token = AKIN_NEW(arena, char, 2 * bytes.len + 1);
    for (size_t i = 0; i < bytes.len; i++) {
        token[2 * i] = DIGITS[(unsigned char)bytes.data[i] >> 4];
        token[2 * i + 1] = DIGITS[bytes.data[i] & 0xf];
    }
    akin_buf_free(&bytes);
    return token;
}

enum akin_code akin_token_open(enum akin_token_kind kind, const char *token, struct akin_arena *arena,
                               struct akin_bytes *contents, struct akin_err *err) {
    size_t len = strlen(token);
    if (len % 2 || strspn(token, DIGITS) != len)
        return akin_token_invalid(err);
    char *bytes = AKIN_NEW(arena, char, len / 2);
    for (size_t i = 0; i < len / 2; i++)
        bytes[i] = (char)((strchr(DIGITS, token[2 * i]) - DIGITS) << 4 | (strchr(DIGITS, token[2 * i + 1]) - DIGITS));
    struct akin_reader reader = {.rest = {bytes, len / 2}};
    uint32_t check = akin_read_u32(&reader);
    *contents = reader.rest;
    return !reader.failed && check == (uint32_t)akin_hash(contents->data, contents->len, kind)
               ? AKIN_OK
               : akin_token_invalid(err);
}

enum akin_code akin_token_invalid(struct akin_err *err) {
    return akin_fail(err, AKIN_INVALID, "page_token is not valid; pass the previous reply's next_page_token unchanged");
}
