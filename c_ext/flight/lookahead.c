/* Predicts the free motion under J2 and the estimated drag, then solves for the burns by iteratively reweighted
 * least squares. The count of iterations is fixed, and so is the work. */
#include "guidance.h"
#include "kernel.h"
#include "orbit.h"
#include "sk_lookahead.h"

enum { BURNS = SK_PLAN_BURNS, SAMPLES = SK_PLAN_BURNS * SK_PLAN_SAMPLES, ITERATIONS = 24 };

#define MAX_STEP_US 100000000
#define FIRST_GUESS_M 0.3
#define LEAST_BURN_M 1e-4
#define MAX_BURN_M 1e3

static inline void coast_for(const sk_gravity *gravity, const double push_hill[3], int64_t span_us, double chief[6],
                             double relative[6], sk_frame *frame)
{
    int64_t steps = (span_us + MAX_STEP_US - 1) / MAX_STEP_US;
    for (int64_t step = 0; step < steps; step++) {
        double h = seconds(span_us) / (double)steps, angle = 0.5 * h * frame->turn_rad_s, push[3];
        double turned[3] = {push_hill[0] - angle * push_hill[1], push_hill[1] + angle * push_hill[0], push_hill[2]};
        rotate_out(frame, turned, push);
        coast(gravity, h, push, chief, relative);
        onboard_frame(gravity, chief, frame);
    }
}

/* Minus the gradient of the squared errors with no burns at all. */
static inline void free_pull(const sk_lookahead_params *params, const sk_gravity *gravity, const sk_pattern *pattern,
                             const sk_slot *slot, const sk_estimate *estimate, double in_plane[], double normal[])
{
    double chief[6], relative[6], target[6], error[3];
    sk_frame frame;
    for (int i = 0; i < 6; i++) chief[i] = estimate->chief[i];
    onboard_frame(gravity, chief, &frame);
    from_hill(&frame, estimate->state, relative);
    coast_for(gravity, estimate->acceleration_m_s2, params->slew_us, chief, relative, &frame);
    for (int j = 0; j < BURNS; j++) in_plane[2 * j] = in_plane[2 * j + 1] = normal[j] = 0;
    for (int k = 0; k < SAMPLES; k++) {
        coast_for(gravity, estimate->acceleration_m_s2, params->sample_us, chief, relative, &frame);
        pattern_phase phase = phase_at(pattern, estimate->time_us + params->slew_us + (k + 1) * params->sample_us);
        slot_at(&phase, slot, target);
        rotate_in(&frame, relative, error);
        for (int i = 0; i < 3; i++) error[i] -= target[i];
        for (int j = 0; j * SK_PLAN_SAMPLES <= k; j++) {
            const float *r = params->response[k - j * SK_PLAN_SAMPLES];
            in_plane[2 * j] -= r[0] * error[0] + r[2] * error[1];
            in_plane[2 * j + 1] -= r[1] * error[0] + r[3] * error[1];
            normal[j] -= r[4] * error[2];
        }
    }
}

/* Solves (hessian + diagonal) x = pull by an L D L' factorisation; each burn's `width` components share a
 * diagonal term. Returns 0 if the matrix is not positive. */
static inline int solve(const float *hessian, const double diagonal[], int width, const double pull[], double x[])
{
    double lower[BURNS * (2 * BURNS + 1)], per_pivot[2 * BURNS], scaled[2 * BURNS];
    int size = width * BURNS;
    for (int i = 0, row = 0; i < size; row += ++i) {
        double pivot = hessian[row + i] + diagonal[i / width];
        x[i] = pull[i];
        for (int j = 0, other = 0; j < i; other += ++j) {
            double sum = hessian[row + j];
            for (int k = 0; k < j; k++) sum -= scaled[k] * lower[other + k];
            scaled[j] = sum;
            lower[row + j] = sum * per_pivot[j];
            pivot -= sum * lower[row + j];
            x[i] -= lower[row + j] * x[j];
        }
        if (!(pivot > 0)) return 0;
        per_pivot[i] = 1 / pivot;
    }
    for (int i = 0; i < size; i++) x[i] *= per_pivot[i];
    for (int i = size - 1; i > 0; i--)
        for (int j = 0; j < i; j++) x[j] -= lower[i * (i + 1) / 2 + j] * x[i];
    return 1;
}

SK_KERNEL int sk_lookahead_plan(const sk_lookahead_params *params, const sk_gravity *gravity, const sk_pattern *pattern,
                                const sk_slot *slot, const sk_estimate *estimate, double delta_v_m_s[3])
{
    double pull_in_plane[2 * BURNS], pull_normal[BURNS], in_plane[2 * BURNS], normal[BURNS], diagonal[BURNS];
    free_pull(params, gravity, pattern, slot, estimate, pull_in_plane, pull_normal);
    for (int j = 0; j < BURNS; j++) diagonal[j] = params->weight_m / FIRST_GUESS_M;
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
        if (!solve(params->in_plane, diagonal, 2, pull_in_plane, in_plane)) return 0;
        if (!solve(params->normal, diagonal, 1, pull_normal, normal)) return 0;
        for (int j = 0; j < BURNS; j++) {
            double length = sqrt(square(in_plane[2 * j]) + square(in_plane[2 * j + 1]) + square(normal[j]));
            diagonal[j] = params->weight_m / greater(length, LEAST_BURN_M);
        }
    }
    const double first[3] = {in_plane[0], in_plane[1], normal[0]};
    if (!bounded(first, 3, MAX_BURN_M)) return 0;
    for (int i = 0; i < 3; i++) delta_v_m_s[i] = first[i] * params->mean_motion_rad_s;
    return 1;
}
