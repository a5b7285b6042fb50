#include "lib/vector/cpu.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

static enum akin_simd in_use;

enum akin_simd akin_simd_supported(void) {
#if AKIN_X86
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") || !__builtin_cpu_supports("bmi2") ||
        !__builtin_cpu_supports("popcnt"))
        return AKIN_SCALAR;
    if (!__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512bw") ||
        !__builtin_cpu_supports("avx512dq") || !__builtin_cpu_supports("avx512vl"))
        return AKIN_AVX2;
    return AKIN_AVX512;
#else
    return AKIN_SCALAR;
#endif
}

enum akin_simd akin_simd(void) {
    return in_use;
}

void akin_simd_use(enum akin_simd level) {
    assert(level <= akin_simd_supported());
    in_use = level;
}

const char *akin_simd_name(enum akin_simd level) {
    static const char *const names[AKIN_SIMD_LEVELS] = {"scalar", "avx2", "avx512"};
    return names[level];
}

__attribute__((constructor)) static void choose(void) {
    in_use = akin_simd_supported();
    const char *asked = getenv("AKIN_SIMD");
    if (!asked || !*asked)
        return;
    for (enum akin_simd level = AKIN_SCALAR; level < AKIN_SIMD_LEVELS; level++) {
        if (strcasecmp(asked, akin_simd_name(level)) == 0) {
            in_use = level < in_use ? level : in_use;
            return;
        }
    }
    fprintf(stderr, "akin: AKIN_SIMD must be scalar, avx2 or avx512; using %s\n", akin_simd_name(in_use));
}
