#include <string.h>

#include "orbit.h"
#include "sk_avoid.h"
#include "sk_chief.h"

#define LOOK_EVERY_US 300000000
#define REST_US INT64_C(1200000000) /* after a burn, for the deputies to trim and the beacons to show it */
#define STEPS_PER_ORBIT 48
#define WATCH_ORBITS 1
#define PLAN_ORBITS 4 /* longer than the watch, so that one burn settles the matter */
#define PLAN_MARGIN_M 1.0
#define SMALLEST_LEAD_M_S 1e-3
#define MAX_GAP_S 300.0 /* a jump of the clock, forward or back, counts for no more */
#define DAY_S 86400.0

void sk_chief_init(sk_chief *chief, const sk_chief_params *params)
{
    memset(chief, 0, sizeof *chief);
    chief->upkeep.rate_m_s = -params->upkeep.decay_m_s;
    chief->upkeep.p[0] = square(params->upkeep.half_swing_m / 4);
    chief->upkeep.p[2] = square(params->upkeep.decay_m_s);
}

static double semi_major_axis_m(const sk_upkeep_params *params, const double fix[6])
{
    double r = norm(fix), s = fix[2] / r, s2 = s * s, ratio = params->radius_m / r;
    double shape =
        params->zonal[0] * (1.5 * s2 - 0.5) + ratio * (params->zonal[1] * s * (2.5 * s2 - 1.5) +
                                                       ratio * params->zonal[2] * ((4.375 * s2 - 3.75) * s2 + 0.375));
    return 1 / (2 / r * (1 - ratio * ratio * shape) - dot(fix + 3, fix + 3) / params->mu_m3_s2);
}

/* A two-state Kalman filter: one fix gives the semi-major axis to tens of metres, and the band is a few. */
static void track_height(sk_upkeep *upkeep, const sk_upkeep_params *params, const sk_inputs *in)
{
    double h = clamp(seconds(in->time_us - upkeep->time_us), 0, MAX_GAP_S);
    double *p = upkeep->p, decay2 = square(params->decay_m_s);
    upkeep->time_us = in->time_us;
    upkeep->height_m += h * upkeep->rate_m_s;
    upkeep->lag_m_s += h * upkeep->height_m;
    p[0] += h * (2 * p[1] + h * p[2]) + 300 * decay2 * h; /* day and night sides differ in density */
    p[1] += h * p[2];
    p[2] += 0.1 * decay2 * h / DAY_S;
    if (!(in->flags & SK_IN_CHIEF) || !plausible_orbit(in->chief)) return;

    double innovation = semi_major_axis_m(params, in->chief) - params->semi_major_axis_m - upkeep->height_m;
    double spread = p[0] + square(params->fix_sigma_m), gain[2] = {p[0] / spread, p[1] / spread};
    if (!(fabs(innovation) < 1e4)) return;
    upkeep->height_m += gain[0] * innovation;
    upkeep->rate_m_s += gain[1] * innovation;
    p[2] -= gain[1] * p[1];
    p[1] -= gain[0] * p[1];
    p[0] -= gain[0] * p[0];
}

/* A raise is a Hohmann pair, half an orbit apart. Returns 1 if one of the two is due at burn_us. */
static int raise_is_due(sk_upkeep *upkeep, const sk_chief_params *params, int64_t burn_us)
{
    const sk_upkeep_params *band = &params->upkeep;
    if (upkeep->second_burn_us != 0) {
        if (burn_us < upkeep->second_burn_us) return 0;
        upkeep->second_burn_us = 0;
        return 1;
    }
    if (upkeep->height_m > -band->half_swing_m - upkeep->lag_m_s / band->recentre_s) return 0;
    upkeep->second_burn_us = burn_us + (int64_t)(1e6 * PI / params->mean_motion_rad_s);
    return 1;
}

static int lead_aside(const sk_chief_params *params, const sk_inputs *in, int64_t burn_us, double delta_v_m_s[3])
{
    double n = params->mean_motion_rad_s, offset[3];
    sk_search search = {n, 2 * PI / n / STEPS_PER_ORBIT, params->drift_push_m_s2, SMALLEST_LEAD_M_S};
    sk_threat threats[SK_MAX_BEACONS];
    uint32_t count = 0;
    int breach = 0;
    for (uint32_t k = 0; k < in->beacon_count && k < SK_MAX_BEACONS; k++) {
        const sk_beacon *beacon = &in->beacons[k];
        sk_threat threat = {{0, 0, 0, 0, 0, 0}, params->keep_out_m, WATCH_ORBITS * STEPS_PER_ORBIT, 0};
        for (int i = 0; i < 6; i++) threat.state[i] = beacon->state[i];
        if (!(beacon->flags & SK_BEACON_ADRIFT) || !bounded(threat.state, 6, 1e7)) continue;
        for (int half = 0; half < 2; half++)
            hcw_step(n, 0.5 * (seconds(burn_us) - seconds(beacon->time_us)), search.push_m_s2, threat.state);
        breach |= sk_closest_approach(&search, &threat, offset) < square(threat.radius_m);
        threat.steps = PLAN_ORBITS * STEPS_PER_ORBIT;
        threat.radius_m += PLAN_MARGIN_M;
        threats[count++] = threat;
    }
    return breach && sk_search_burn(&search, threats, count, delta_v_m_s);
}

int sk_chief_step(sk_chief *chief, const sk_chief_params *params, const sk_inputs *in)
{
    sk_announcement *news = &chief->announcement;
    int64_t now_us = in->time_us, tick_us = params->tick_us;
    int upkeep = params->upkeep.half_swing_m > 0;
    if (!plausible_time(now_us)) return 0;
    if (upkeep) {
        if (chief->upkeep.time_us < news->centre_us && news->centre_us <= now_us)
            chief->upkeep.height_m += 2 * news->delta_v_m_s[1] / params->mean_motion_rad_s;
        track_height(&chief->upkeep, &params->upkeep, in);
    }
    if (now_us < news->centre_us) return 1;
    if (news->centre_us != 0 && now_us < news->centre_us + REST_US) return 0;

    /* Mid-tick, so that the deputies' pulses, centred on it, fall within the same tick. */
    int64_t burn_us = now_us + (params->notice_us + tick_us - 1) / tick_us * tick_us + tick_us / 2;
    double delta_v[3] = {0, 0, 0};
    int look = params->keep_out_m > 0 && in->beacon_count > 0 && now_us >= chief->next_look_us;
    if (look) chief->next_look_us = now_us + LOOK_EVERY_US;
    if (look && lead_aside(params, in, burn_us, delta_v)) {
        news->reason = SK_REASON_LEAD_ASIDE;
    } else if (upkeep && raise_is_due(&chief->upkeep, params, burn_us)) {
        news->reason = SK_REASON_ORBIT_RAISE;
        delta_v[1] = 0.5 * params->mean_motion_rad_s * params->upkeep.half_swing_m;
    } else {
        return 0;
    }
    news->centre_us = burn_us;
    for (int i = 0; i < 3; i++) news->delta_v_m_s[i] = (float)delta_v[i];
    return 1;
}
