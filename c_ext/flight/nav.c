/* The navigator's epoch: start, predict, take the fixes, publish. */
#include <string.h>

#include "filter.h"
#include "kernel.h"

#define MAX_GAP_US 300000000 /* a longer silence of the clock starts the filter again, which bounds the work */
#define MAX_BASELINE_M 1e7
#define MAX_RATE_M_S 2e4
#define NEAR_SLOT_M 1.0
#define CODE_FIX_SIGMAS 3.0 /* a fix from code, against one difference */
#define CONFIRMING_FIXES 3
#define SLOT_VELOCITY_SIGMA_M_S 1e-3
#define OPEN_VELOCITY_SIGMA_M_S 10.0
#define CURVATURE_PER_M_S 3e-10 /* a slot is linear motion, whose velocity errs with the square of the range */

void sk_nav_reset(sk_nav *nav) { memset(nav, 0, sizeof *nav); }

void sk_nav_expect(sk_nav *nav, const sk_burn *burn, int by_chief)
{
    *(by_chief ? &nav->chief_burn : &nav->own) = *burn;
}

/* A deputy found in its slot is probably moving with it; if not, that shows as a kick. */
SK_COLD static void start(sk_nav *nav, const sk_nav_params *params, const double fix[3], const double slot[6])
{
    const int carrier = params->source == SK_SOURCE_CARRIER, N = carrier ? CARRIER_STATES : BASELINE_STATES;
    double expected[6], miss[3], fix_m = carrier ? CODE_FIX_SIGMAS * params->code_m : params->white_m;
    from_hill(&nav->frame, slot, expected);
    for (int i = 0; i < 3; i++) miss[i] = fix[i] - expected[i];
    int near = norm(miss) < NEAR_SLOT_M + 5 * fix_m;
    memset(nav->p, 0, sizeof nav->p);
    memset(nav->channels, 0, sizeof nav->channels);
    nav->states = (uint8_t)N;
    for (int i = 0; i < 3; i++) {
        nav->x[ACCELERATION + i] = 0;
        P(ACCELERATION + i, ACCELERATION + i) = square(params->acceleration_m_s2);
    }
    /* The code is about to be used again, so its fix must count for little. */
    double sigma = near ? SLOT_VELOCITY_SIGMA_M_S + 1e-5 * norm(fix) : OPEN_VELOCITY_SIGMA_M_S;
    sigma = greater(sigma, CURVATURE_PER_M_S * dot(fix, fix));
    sk_filter_open(nav, params, fix, square(carrier ? 10 * fix_m : fix_m), expected + 3, square(sigma));
    nav->unconfirmed = near ? 0 : CONFIRMING_FIXES;
    nav->doubt = 0;
    nav->running = 1;
}

/* The published shortcut: the fix is the estimate, with white errors in the Hill frame. */
SK_COLD static void assume(sk_nav *nav, const sk_nav_params *params, const double fix[6])
{
    enum { N = BASELINE_STATES };
    double spin[3], variance = square(params->white_m);
    frame_spin(&nav->frame, spin);
    const double turn[3][3] = {{0, -spin[2], spin[1]}, {spin[2], 0, -spin[0]}, {-spin[1], spin[0], 0}};
    sk_filter_open(nav, params, fix, variance, fix + 3, square(params->velocity_m_s));
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) {
            P(VELOCITY + i, POSITION + j) = P(POSITION + j, VELOCITY + i) = variance * turn[i][j];
            P(VELOCITY + i, VELOCITY + j) += variance * dot(turn[i], turn[j]);
        }
}

static inline void take_fix(sk_nav *nav, const sk_nav_params *params, const double fix[3])
{
    double innovation[3];
    for (int i = 0; i < 3; i++) innovation[i] = fix[i] - nav->x[POSITION + i] - nav->x[BIAS + i];
    if (sk_filter_correct(nav, params, innovation))
        sk_anomaly_accepted(nav);
    else
        sk_anomaly_rejected(nav, params, fix, innovation);
}

/* The chief's velocity is known only roughly, so the Hill frame is rolled a little and turns a little too fast.
 * These are the errors of the Hill state at one sigma of each; they matter beyond a few hundred metres. */
static inline void frame_errors(const sk_nav *nav, double errors[2][6])
{
    const double *s = nav->estimate.state, n = nav->frame.turn_rad_s, angle = nav->frame_sigma_rad;
    const double unit[2][6] = {{0, s[2], -s[1], n * s[2], s[5], -s[4] - n * s[0]}, {0, 0, 0, n * s[1], -n * s[0], 0}};
    for (int k = 0; k < 2; k++)
        for (int i = 0; i < 6; i++) errors[k][i] = angle * unit[k][i];
}

/* Fills in the estimate. Returns 0 if the filter is no longer sound. */
static inline int publish(sk_nav *nav, const sk_nav_params *params)
{
    const int N = nav->states;
    sk_estimate *estimate = &nav->estimate;
    double spin[3], position = 0, velocity = 0, along_spin = 0, curl[3];
    int positive = 1;
    frame_spin(&nav->frame, spin);
    for (int i = 0; i < 3; i++) {
        int j = (i + 1) % 3, k = (i + 2) % 3;
        position += P(POSITION + i, POSITION + i);
        velocity += P(VELOCITY + i, VELOCITY + i);
        along_spin += spin[i] * dot(&P(POSITION + i, 0), spin);
        curl[i] = P(POSITION + j, VELOCITY + k) - P(POSITION + k, VELOCITY + j);
        positive &= P(POSITION + i, POSITION + i) > 0 && P(VELOCITY + i, VELOCITY + i) > 0;
        estimate->acceleration_m_s2[i] = nav->x[ACCELERATION + i];
    }
    velocity += dot(spin, spin) * position - along_spin - 2 * dot(spin, curl); /* trace, in the rotating frame */
    if (!(positive && velocity > 0 && position + velocity < square(MAX_BASELINE_M))) return 0;
    to_hill(&nav->frame, nav->x, estimate->state);
    double errors[2][6];
    nav->frame_sigma_rad = params->frame_rad;
    frame_errors(nav, errors);
    position += dot(errors[0], errors[0]);
    velocity += dot(errors[0] + 3, errors[0] + 3) + dot(errors[1] + 3, errors[1] + 3);
    estimate->position_sigma_m = sqrt(position);
    estimate->velocity_sigma_m_s = sqrt(velocity);
    estimate->settled = estimate->time_us - nav->opened_us >= params->settle_us;
    return bounded(estimate->state, 6, 2 * MAX_BASELINE_M);
}

SK_KERNEL int sk_nav_update(sk_nav *nav, const sk_nav_params *params, const sk_inputs *in, const double slot[6])
{
    sk_estimate *estimate = &nav->estimate;
    int assumed = params->source == SK_SOURCE_ASSUMED, carrier = params->source == SK_SOURCE_CARRIER;
    double fix[3] = {in->baseline[0], in->baseline[1], in->baseline[2]};
    int has_chief = (in->flags & SK_IN_CHIEF) && plausible_orbit(in->chief);
    int has_fix = (in->flags & SK_IN_BASELINE) && bounded(in->baseline, 3, MAX_BASELINE_M);
    if (assumed) has_fix = has_fix && (in->flags & SK_IN_BASELINE_RATE) && bounded(in->baseline + 3, 3, MAX_RATE_M_S);

    estimate->findings = 0;
    if (nav->running && (in->time_us <= estimate->time_us || in->time_us - estimate->time_us > MAX_GAP_US)) {
        nav->running = 0;
        estimate->findings |= SK_FOUND_RESTART;
    }
    if (carrier)
        has_fix = !nav->running && has_chief && sk_carrier_locate(params, in, fix) && bounded(fix, 3, MAX_BASELINE_M);
    if (nav->running)
        sk_filter_predict(nav, params, in->time_us);
    else if (!has_chief || !has_fix)
        return 0;
    estimate->time_us = in->time_us;
    if (has_chief) memcpy(estimate->chief, in->chief, sizeof estimate->chief);
    onboard_frame(&params->gravity, estimate->chief, &nav->frame);

    if (!nav->running)
        start(nav, params, fix, slot);
    else if (has_fix && !assumed)
        take_fix(nav, params, fix);
    if (has_fix && assumed) assume(nav, params, in->baseline);
    if (carrier) sk_carrier_update(nav, params, in);

    if (!nav->running || !publish(nav, params)) {
        nav->running = 0;
        estimate->findings = SK_FOUND_RESTART;
    }
    if (nav->running && nav->unconfirmed) estimate->findings &= SK_FOUND_RESTART;
    return nav->running && !nav->unconfirmed;
}

SK_KERNEL void sk_nav_report(const sk_nav *nav, sk_report *report)
{
    const int N = nav->states;
    double half[6][6], column[6], row[6], errors[2][6];
    frame_errors(nav, errors);
    for (int i = 0; i < 6; i++) {
        to_hill(&nav->frame, &P(i, 0), half[i]);
        report->state[i] = nav->estimate.state[i];
    }
    for (int i = 0, k = 0; i < 6; i++) {
        for (int j = 0; j < 6; j++) column[j] = half[j][i];
        to_hill(&nav->frame, column, row);
        for (int j = 0; j <= i; j++)
            report->covariance[k++] = row[j] + errors[0][i] * errors[0][j] + errors[1][i] * errors[1][j];
    }
}
