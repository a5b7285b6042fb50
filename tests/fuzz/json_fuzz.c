/* JSON Lines, arrays, CSL-JSON and OpenAlex. */
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_reader("json", data, size);
    return 0;
}
