#ifndef SK_CPU_H
#define SK_CPU_H

int sk_cpu_has_avx2(void);

#endif
