#ifndef DYNAMICS_H
#define DYNAMICS_H

#include "sk_dynamics.h"

/* Bodies are stored in blocks, a component at a time, so that one instruction serves several of them. */
#define LANES 8

typedef struct {
    double state[6][LANES];
} body_block;

/* sk_propagate with no push, for a block: the same result in every lane, bit for bit. */
void sk_propagate_block(const sk_earth *earth, const sk_air *air, const double ballistic_m2_kg[LANES],
                        double duration_s, const body_block *from, body_block *to);

#endif
