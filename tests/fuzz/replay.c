/* Runs a fuzz target on the files named, without libFuzzer. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "lib/base/mem.h"
#include "tests/fuzz/fuzz.h"

int main(int argc, char **argv) {
    FUZZ_CHECK(argc > 1);
    for (int i = 1; i < argc; i++) {
        fprintf(stderr, "%s\n", argv[i]);
        FILE *file = fopen(argv[i], "rb");
        struct stat about;
        FUZZ_CHECK(file && fstat(fileno(file), &about) == 0);
        size_t size = (size_t)about.st_size;
        uint8_t *data = akin_alloc(size, 1);
        FUZZ_CHECK(fread(data, 1, size, file) == size);
        fclose(file);
        LLVMFuzzerTestOneInput(data, size);
        free(data);
    }
    return 0;
}
