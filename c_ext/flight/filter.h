/* What the parts of the navigator share. */
#ifndef FILTER_H
#define FILTER_H

#include "orbit.h"
#include "sk_nav.h"

enum { N = SK_NAV_STATES, POSITION = 0, VELOCITY = 3, ACCELERATION = 6, BIAS = 9 };

/* filter.c */
void sk_filter_predict(sk_nav *nav, const sk_nav_params *params, int64_t time_us);
/* Uses the innovation and returns 1, unless it is outside the gate. */
int sk_filter_correct(sk_nav *nav, const sk_nav_params *params, const double innovation[3]);
/* Forgets position, velocity and bias, and starts them again from one fix. */
void sk_filter_open(sk_nav *nav, const sk_nav_params *params, const double fix[3], const double velocity[3],
                    double velocity_variance);

/* anomaly.c: each adds to nav->estimate.findings */
void sk_anomaly_rejected(sk_nav *nav, const sk_nav_params *params, const double fix[3], const double innovation[3]);
void sk_anomaly_accepted(sk_nav *nav);

static inline void forget_burns(sk_nav *nav)
{
    for (int i = 0; i < N; i++) nav->signature[i] = 0;
    nav->evidence = nav->weight = 0;
}

#endif
