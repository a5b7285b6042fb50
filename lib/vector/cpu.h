/* The one place that decides which vector instructions the kernels use. */
#pragma once

/* Each level includes those before it. Index a table of kernels by it. */
enum akin_simd { AKIN_SCALAR, AKIN_AVX2, AKIN_AVX512, AKIN_SIMD_LEVELS };

/* Put these on a kernel, inside `#if AKIN_X86`. They name exactly what akin_simd_supported checks. */
#if defined(__x86_64__)
#define AKIN_X86 1
#define AKIN_TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define AKIN_TARGET_AVX512 __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,avx2,bmi,bmi2,popcnt")))
#else
#define AKIN_X86 0
#endif

/* The best level that this CPU runs. */
enum akin_simd akin_simd_supported(void);

/* The level in use: the supported one, unless AKIN_SIMD=scalar|avx2|avx512 in the environment lowers it. Chosen
 * before main starts, so asking costs one load. */
enum akin_simd akin_simd(void);

/* Switches to a supported level, so that tests can compare them. No kernel may be running. */
void akin_simd_use(enum akin_simd level);

/* As AKIN_SIMD spells it. */
const char *akin_simd_name(enum akin_simd level);
