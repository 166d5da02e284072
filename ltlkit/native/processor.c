/* Asks the processor what it can do. library.py calls this in the build that runs anywhere. */

#include "native/arrays.h"

#ifdef __x86_64__
#include <cpuid.h>

enum { SAVES_SSE_AND_AVX_REGISTERS = 6 };

/* Tell whether the build for AVX2 can run. __builtin_cpu_supports would say the same, but it needs
   a run-time library that not every compiler brings. */
KERNEL int has_avx2(void) {
    unsigned a, b, c, d, needed = bit_POPCNT | bit_AVX | bit_OSXSAVE;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & needed) != needed) return false;
    /* The system too must know of the wide registers, or a switch of threads would lose them. */
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & SAVES_SSE_AND_AVX_REGISTERS) != SAVES_SSE_AND_AVX_REGISTERS) return false;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & bit_AVX2);
}
#else
KERNEL int has_avx2(void) { return false; }
#endif
