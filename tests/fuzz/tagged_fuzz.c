/* RIS and its relatives. */
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_reader("ris", data, size);
    return 0;
}
