/* What the filter's innovations mean.
 *
 * Outliers scatter; a kick puts successive rejected fixes on a line; an open valve bends that line along the
 * nozzle. A wrong thrust leaves the burn's own signature, which a likelihood-ratio test finds in the accepted
 * fixes and a plain comparison finds in the rejected ones. */
#include "filter.h"

#define RUNAWAY_WINDOW_S 120.0
#define THRUST_SIGMAS 5.5 /* about one false verdict a year among a hundred deputies */
#define THRUST_RESOLUTION 0.05

static int aligned(const double a[3], const double b[3], double cosine)
{
    return dot(a, b) > cosine * norm(a) * norm(b);
}

/* 1 if the innovation is what it would be had the recent burns not happened. */
static int burn_is_missing(const sk_nav *nav, const double innovation[3])
{
    double expected[3], residue[3];
    for (int i = 0; i < 3; i++) {
        expected[i] = nav->signature[POSITION + i] + (nav->states == BASELINE_STATES ? nav->signature[BIAS + i] : 0);
        residue[i] = innovation[i] + expected[i];
    }
    return dot(residue, residue) < 0.25 * dot(expected, expected);
}

int sk_anomaly_rejected(sk_nav *nav, const sk_nav_params *params, const double fix[3], const double innovation[3])
{
    const int N = nav->states;
    sk_rejection *seen = nav->rejected;
    sk_estimate *estimate = &nav->estimate;
    seen[0] = seen[1];
    seen[1] = seen[2];
    seen[2].time_us = estimate->time_us;
    for (int i = 0; i < 3; i++) seen[2].innovation_m[i] = innovation[i];
    estimate->findings |= SK_FOUND_OUTLIER;
    if (nav->rejections < 3) nav->rejections++;
    if (nav->rejections < 3) return 0;

    double early = seconds(seen[1].time_us - seen[0].time_us), late = seconds(seen[2].time_us - seen[1].time_us);
    double span = early + late, slope[3], sag[3], velocity[3], nozzle[3];
    for (int i = 0; i < 3; i++) {
        slope[i] = (innovation[i] - seen[0].innovation_m[i]) / span;
        sag[i] = seen[0].innovation_m[i] + slope[i] * early - seen[1].innovation_m[i];
        velocity[i] = nav->x[VELOCITY + i] + slope[i];
    }
    double noise = square(params->white_m) + square(params->correlated_m);
    double thrust_sag = 0.5 * params->thrust_m_s2 * early * late;
    double scatter = sqrt(1.5 * noise * params->gate);
    int bent_by_thrust = aligned(sag, slope, 0.7) && norm(slope) > 0.45 * params->thrust_m_s2 * span &&
                         norm(sag) <= scatter + 1.2 * thrust_sag;
    if (norm(sag) > scatter && !bent_by_thrust) return 0;

    rotate_out(&nav->frame, nav->own.delta_v_m_s, nozzle);
    int accelerating = aligned(slope, nozzle, 0.9) && norm(slope) > 0.6 * params->thrust_m_s2 * span &&
                       dot(sag, nozzle) > 0.5 * thrust_sag * norm(nozzle) && square(thrust_sag) > 6 * noise;
    /* A brake that falls short looks like a second kick the same way. */
    int braked = nav->own.start_us > nav->last_kick.time_us && nav->own.start_us < estimate->time_us;
    int again = !braked && seconds(estimate->time_us - nav->last_kick.time_us) < greater(RUNAWAY_WINDOW_S, 2 * span) &&
                aligned(innovation, nav->last_kick.innovation_m, 0.7);
    estimate->findings &= ~(uint32_t)SK_FOUND_OUTLIER;
    if (nav->unconfirmed) {
        /* It was the first fixes that were wrong. */
    } else if (burn_is_missing(nav, innovation)) {
        estimate->findings |= SK_FOUND_THRUST;
        estimate->thrust_ratio = 0;
    } else {
        estimate->findings |= accelerating || again ? SK_FOUND_RUNAWAY : SK_FOUND_KICK;
        nav->last_kick = seen[2];
    }
    if (accelerating) /* the slope is the velocity at the middle of the span */
        for (int i = 0; i < 3; i++) velocity[i] += 0.5 * span * params->thrust_m_s2 * slope[i] / norm(slope);

    /* Carrier phase measures the move, not the place: the old uncertainty of position stays. */
    double place = 0, prior = 0;
    for (int i = 0; i < 3; i++) {
        if (N == CARRIER_STATES) place = greater(place, P(POSITION + i, POSITION + i));
        prior = greater(prior, P(VELOCITY + i, VELOCITY + i));
    }
    sk_filter_open(nav, params, fix, square(params->white_m) + place, velocity,
                   2 * noise / square(span) + lesser(prior, 1e-6));
    for (int i = 0; i < 3; i++) /* the last fix is in both the position and the slope */
        P(POSITION + i, VELOCITY + i) = P(VELOCITY + i, POSITION + i) = square(params->white_m) / span;
    return 1;
}

void sk_anomaly_accepted(sk_nav *nav)
{
    const int N = nav->states;
    nav->rejections = 0;
    if (nav->unconfirmed) nav->unconfirmed--;
    nav->estimate.fix_us = nav->estimate.time_us;
    int significant = square(nav->evidence) > square(THRUST_SIGMAS) * nav->weight;
    if (!significant && nav->weight < 1 / square(THRUST_RESOLUTION)) return;

    double excess = significant ? nav->evidence / nav->weight : 0;
    if (excess > -1.5 && excess < 2) { /* anything else is a push from outside, not a property of the thruster */
        for (int i = 0; significant && i < N; i++) {
            nav->x[i] += excess * nav->signature[i];
            for (int j = 0; j < N; j++) P(i, j) += (nav->signature[i] * nav->signature[j]) / nav->weight;
        }
        nav->estimate.findings |= SK_FOUND_THRUST;
        nav->estimate.thrust_ratio = 1 + excess;
    }
    forget_burns(nav);
}
