/* The analyzers: every term is text, and points at whole characters of the input. */
#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/base/utf8.h"
#include "tests/fuzz/fuzz.h"

static void check_token(void *context, const struct akin_token *token) {
    const struct akin_bytes *text = context;
    FUZZ_CHECK(token->term.len > 0 && akin_utf8_valid(token->term.data, token->term.len));
    FUZZ_CHECK(token->hash == akin_hash(token->term.data, token->term.len, 0));
    FUZZ_CHECK(token->start < token->end && token->end <= text->len);
    FUZZ_CHECK(akin_utf8_valid(text->data + token->start, token->end - token->start));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct akin_bytes text = {(const char *)data, akin_utf8_prefix((const char *)data, size)};
    size_t count = 1;
    while (akin_analyzer_name(count))
        count++;
    const char *types[] = {"english", "simple", "names", akin_analyzer_name(size % count)};
    for (size_t i = 0; i < AKIN_COUNT(types); i++)
        akin_analyze(akin_analyzer_find(types[i]), text, check_token, &text);
    return 0;
}
