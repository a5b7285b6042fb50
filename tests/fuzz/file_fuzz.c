/* Decompression, encodings, and telling the format. */
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_reader(NULL, data, size);
    return 0;
}
