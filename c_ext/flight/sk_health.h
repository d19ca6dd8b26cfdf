/* The thruster's health, from the navigator's findings and the hardware's own switches. */
#ifndef SK_HEALTH_H
#define SK_HEALTH_H

#include "sk_nav.h"

typedef struct {
    double thrust_scale; /* delivered over nominal thrust */
    uint32_t strikes;    /* verdicts of missing thrust in a row */
    uint32_t failed;
} sk_health;

void sk_health_reset(sk_health *health);

/* Raises the events, and orders the latch valve closed once the thruster has failed. */
void sk_health_update(sk_health *health, const sk_inputs *in, const sk_estimate *estimate, sk_outputs *out);

#endif
