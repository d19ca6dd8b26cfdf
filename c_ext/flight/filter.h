/* What the parts of the navigator share. */
#ifndef FILTER_H
#define FILTER_H

#include "orbit.h"
#include "sk_nav.h"

enum { POSITION = 0, VELOCITY = 3, ACCELERATION = 6, BIAS = 9, BASELINE_STATES = 12, CARRIER_STATES = SK_NAV_STATES };

/* The covariance, where `N` is the count of states in use. */
#define P(i, j) nav->p[(i) * N + (j)]

/* filter.c */
void sk_filter_predict(sk_nav *nav, const sk_nav_params *params, int64_t time_us);
/* Uses a baseline fix's innovation and returns 1, unless it is outside the gate. */
int sk_filter_correct(sk_nav *nav, const sk_nav_params *params, const double innovation[3]);
/* Forgets all but the acceleration, and starts again from one fix. */
void sk_filter_open(sk_nav *nav, const sk_nav_params *params, const double fix[3], double position_variance,
                    const double velocity[3], double velocity_variance);

/* anomaly.c: each adds to nav->estimate.findings. The first returns 1 if it has opened the filter again. */
int sk_anomaly_rejected(sk_nav *nav, const sk_nav_params *params, const double fix[3], const double innovation[3]);
void sk_anomaly_accepted(sk_nav *nav);

/* carrier.c. The first gives a fix from code alone; the second clears nav->running if the filter is lost. */
int sk_carrier_locate(const sk_nav_params *params, const sk_inputs *in, double fix[3]);
void sk_carrier_update(sk_nav *nav, const sk_nav_params *params, const sk_inputs *in);

static inline void forget_burns(sk_nav *nav)
{
    for (int i = 0; i < SK_NAV_STATES; i++) nav->signature[i] = 0;
    nav->evidence = nav->weight = 0;
}

#endif
