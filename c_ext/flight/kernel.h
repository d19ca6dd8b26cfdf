/* SK_KERNEL marks a hot function. On x86-64 Linux hosts it is compiled twice, for AVX2 and for the baseline,
 * and the loader picks one. Both do the same operations in the same order, so their results are identical. */
#ifndef KERNEL_H
#define KERNEL_H

#include <stdint.h>

#if defined(SK_HOST) && !defined(SK_NO_DISPATCH) && defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define SK_KERNEL __attribute__((target_clones("avx2", "default"), flatten))
#else
#define SK_KERNEL
#endif

#endif
