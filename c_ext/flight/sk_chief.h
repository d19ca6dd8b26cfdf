/* The chief's flight logic. It decides two kinds of burn and announces each, for every able deputy to follow:
 * leading the swarm aside from a deputy adrift, and raising the orbit to keep the ground track. */
#ifndef SK_CHIEF_H
#define SK_CHIEF_H

#include "sk_hal.h"

typedef struct {
    double mu_m3_s2, radius_m, zonal[3]; /* J2, J3, J4: the energy must be constant but for drag */
    double semi_major_axis_m;            /* of the reference orbit, from its energy */
    double half_swing_m;                 /* zero: no upkeep */
    double decay_m_s;                    /* expected */
    double fix_sigma_m;                  /* of the semi-major axis from one fix */
    double recentre_s;                   /* time constant with which the ground track is pulled back */
} sk_upkeep_params;

typedef struct {
    double mean_motion_rad_s;
    double keep_out_m;      /* zero: never lead aside */
    double drift_push_m_s2; /* a deputy's expected along-track acceleration less the chief's */
    int64_t tick_us, notice_us;
    sk_upkeep_params upkeep;
} sk_chief_params;

typedef struct {
    double height_m, rate_m_s; /* semi-major axis above the reference, and its rate */
    double p[3];               /* their covariance: hh, hr, rr */
    double lag_m_s;            /* integral of height: proportional to the ground track's drift */
    int64_t time_us;
    int64_t second_burn_us; /* of the raise under way, or zero */
} sk_upkeep;

typedef struct {
    sk_announcement announcement;
    sk_upkeep upkeep;
    int64_t next_look_us;
} sk_chief;

void sk_chief_init(sk_chief *chief, const sk_chief_params *params);

/* One tick, on the chief's own fix and the beacons of deputies adrift.
 * Returns 1 while chief->announcement is a burn still to come. */
int sk_chief_step(sk_chief *chief, const sk_chief_params *params, const sk_inputs *in);

#endif
