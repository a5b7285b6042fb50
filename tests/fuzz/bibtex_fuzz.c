/* BibTeX and the LaTeX in it. */
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_reader("bibtex", data, size);
    return 0;
}
