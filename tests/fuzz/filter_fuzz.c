/* The filter parser: a program that it accepts must be safe to run. */
#include <stdlib.h>
#include <string.h>

#include "lib/base/utf8.h"
#include "lib/filter/filter.h"
#include "tests/fuzz/fuzz.h"

static void check_program(const struct akin_filter *filter) {
    size_t depth = 0;
    for (const struct akin_filter_step *step = filter->steps; step < filter->steps + filter->count; step++) {
        size_t popped = step->op == AKIN_FILTER_RANGE ? 0 : step->op == AKIN_FILTER_NOT ? 1 : 2;
        FUZZ_CHECK(depth >= popped);
        depth = depth - popped + 1;
        FUZZ_CHECK(depth <= filter->depth);
        if (step->op == AKIN_FILTER_RANGE && step->subject != AKIN_FILTER_ID && step->subject != AKIN_FILTER_TOPIC) {
            FUZZ_CHECK(step->subject < fuzz_schema()->count);
            enum akin_kind kind = fuzz_schema()->fields[step->subject].kind;
            FUZZ_CHECK(kind == AKIN_KIND_TAG || kind == AKIN_KIND_NUMBER);
        }
    }
    FUZZ_CHECK(depth == 1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    /* On the heap by itself, so that a read past its end is seen. */
    char *text = strndup((const char *)data, akin_utf8_prefix((const char *)data, size));
    struct akin_arena arena = {0};
    struct akin_err err;
    const struct akin_filter *filter;
    if (akin_filter_parse(text, fuzz_schema(), &arena, &filter, &err) != AKIN_OK)
        FUZZ_CHECK(err.code == AKIN_INVALID && akin_utf8_valid(err.message, strlen(err.message)));
    else if (filter)
        check_program(filter);
    akin_arena_free(&arena);
    free(text);
    return 0;
}
