/* Random streams keyed by (seed, body, purpose): no stream's values depend on any other's use. */
#ifndef SK_RANDOM_H
#define SK_RANDOM_H

#include <stdint.h>

enum {
    SK_STREAM_WHITE,
    SK_STREAM_CORRELATED,
    SK_STREAM_THRUST,
    SK_STREAM_OUTLIER,
    SK_STREAM_CROSSLINK,
    SK_STREAM_RECEIVER
};

/* The first `count` standard normal values of a stream. */
void sk_normals(uint64_t seed, uint32_t body, uint32_t purpose, double *values, uint32_t count);

#endif
