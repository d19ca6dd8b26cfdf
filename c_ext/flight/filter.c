/* The Kalman filter's two steps. */
#include "filter.h"

#include "kernel.h"
#include "quad.h"

#define MAX_STEP_US 15000000

typedef struct {
    double half_s;
    double up[3];      /* the radial direction at mid-step */
    double pull;       /* mu / r^3, times the step */
    double push[3][3]; /* Hill to inertial axes, times the step */
    double decay[SK_NAV_STATES];
    double bias_noise_m2;
} transition;

/* Applies the motion's transition to four state vectors at once, a lane each. Drift, kick, drift: symplectic, so no
 * length of coasting can shrink the covariance by rounding alone. */
static inline void transit(const transition *t, quad s[BIAS])
{
    for (int i = 0; i < 3; i++) s[POSITION + i] = plus(s[POSITION + i], times(t->half_s, s[VELOCITY + i]));
    quad stretch = times(3 * t->pull, blend(t->up, s + POSITION));
    for (int i = 0; i < 3; i++) {
        quad tide = minus(times(t->up[i], stretch), times(t->pull, s[POSITION + i]));
        s[VELOCITY + i] = plus(s[VELOCITY + i], plus(tide, blend(t->push[i], s + ACCELERATION)));
        s[POSITION + i] = plus(s[POSITION + i], times(t->half_s, s[VELOCITY + i]));
    }
}

static inline void transit_signature(const transition *t, double *signature, int N)
{
    quad s[BIAS];
    double lanes[4];
    for (int i = 0; i < BIAS; i++) s[i] = quad_of(signature[i], signature[i], signature[i], signature[i]);
    transit(t, s);
    for (int i = 0; i < ACCELERATION; i++) put(lanes, s[i]), signature[i] = lanes[0];
    for (int j = 8; j < N; j += 4) put(signature + j, product(quad_at(signature + j), quad_at(t->decay + j)));
}

/* The first pass moves the rows. The second moves the columns, which by symmetry are the first eight rows turned;
 * on the other columns it is only a decay. */
static inline void propagate_covariance(sk_nav *nav, const sk_nav_params *params, const transition *t, double h, int N)
{
    double top[8][SK_NAV_STATES];
    quad s[BIAS];
    for (int j = 0; j < N; j += 4) {
        for (int i = 0; i < BIAS; i++) s[i] = quad_at(&P(i, j));
        transit(t, s);
        for (int i = 0; i < 8; i++) put(&top[i][j], s[i]);
        if (j < 8) continue;
        quad decay = quad_at(t->decay + j);
        for (int i = 0; i < BIAS; i++) put(&P(i, j), product(s[i], decay));
        for (int i = BIAS; i < N; i++) put(&P(i, j), product(times(t->decay[i], quad_at(&P(i, j))), decay));
    }
    for (int j = 0; j < 8; j += 4) {
        for (int i = 0; i < BIAS; i++) s[i] = quad_of(top[j][i], top[j + 1][i], top[j + 2][i], top[j + 3][i]);
        transit(t, s);
        for (int i = 0; i < BIAS; i++) put(&P(i, j), s[i]);
        for (int i = BIAS; i < N; i++)
            put(&P(i, j), times(t->decay[i], quad_of(top[j][i], top[j + 1][i], top[j + 2][i], top[j + 3][i])));
    }
    for (int i = 1; i < ACCELERATION; i++) /* the only part that rounding can leave unsymmetric */
        for (int j = 0; j < i; j++) P(j, i) = P(i, j);
    for (int i = BIAS; i < N; i++) P(i, i) += t->bias_noise_m2;

    double range2 = dot(nav->x, nav->x), usual2 = square(params->walk_beyond_m);
    double span = range2 > usual2 ? h * (range2 / usual2) : h, walk = params->velocity_walk_m2_s3 * span;
    for (int i = 0; i < 3; i++) {
        P(POSITION + i, POSITION + i) += walk * h * h * (1.0 / 3);
        P(POSITION + i, VELOCITY + i) += walk * h * 0.5;
        P(VELOCITY + i, POSITION + i) += walk * h * 0.5;
        P(VELOCITY + i, VELOCITY + i) += walk;
        P(ACCELERATION + i, ACCELERATION + i) += params->acceleration_walk_m2_s5 * span;
    }
}

/* The frame a short time later, to first order. */
static inline void turn_frame(const sk_frame *frame, double t, sk_frame *turned)
{
    double angle = frame->turn_rad_s * t, c = 1 - 0.5 * angle * angle;
    *turned = *frame;
    for (int i = 0; i < 3; i++) {
        turned->axis[0][i] = c * frame->axis[0][i] + angle * frame->axis[1][i];
        turned->axis[1][i] = c * frame->axis[1][i] - angle * frame->axis[0][i];
    }
}

/* The part of a burn that falls in (from, to]: its inertial delta-v and its lever on position.
 * Returns its share of the whole. nav->frame is the frame at `from`. */
static double burn_part(const sk_nav *nav, const sk_burn *burn, int64_t from, int64_t to, double dv[3], double *lever_s)
{
    int64_t start = burn->start_us > from ? burn->start_us : from, end = burn->end_us < to ? burn->end_us : to;
    double share = (double)(end - start) / (double)(burn->end_us - burn->start_us);
    sk_frame frame;
    *lever_s = seconds(to - end) + 0.5 * seconds(end - start);
    turn_frame(&nav->frame, seconds(to - from) - *lever_s, &frame);
    rotate_out(&frame, burn->delta_v_m_s, dv);
    for (int i = 0; i < 3; i++) dv[i] *= share;
    return share;
}

static inline int overlaps(const sk_burn *burn, int64_t from, int64_t to)
{
    return burn->end_us > from && burn->start_us < to && burn->end_us > burn->start_us;
}

static void add_own_burn(sk_nav *nav, const sk_nav_params *params, int64_t from, int64_t to)
{
    const int N = nav->states;
    double dv[3], lever[2] = {0, 1};
    double share = burn_part(nav, &nav->own, from, to, dv, &lever[0]);
    /* One pulse has one error, however many steps it spans: dividing by the share makes the parts sum to it. */
    double across = square(params->burn_pointing_rad) / share, along = square(params->burn_magnitude) / share - across;
    for (int i = 0; i < 6; i++) {
        nav->x[i] += lever[i / 3] * dv[i % 3];
        nav->signature[i] += lever[i / 3] * dv[i % 3];
        for (int j = 0; j < 6; j++) {
            double spread = along * (dv[i % 3] * dv[j % 3]) + (i % 3 == j % 3 ? across * dot(dv, dv) : 0);
            P(i, j) += (lever[i / 3] * lever[j / 3]) * spread;
        }
    }
}

static void add_chief_burn(sk_nav *nav, int64_t from, int64_t to)
{
    double dv[3], lever_s;
    burn_part(nav, &nav->chief_burn, from, to, dv, &lever_s);
    for (int i = 0; i < 3; i++) {
        nav->x[POSITION + i] -= lever_s * dv[i];
        nav->x[VELOCITY + i] -= dv[i];
    }
}

static inline void predict_step(sk_nav *nav, const sk_nav_params *params, int64_t from, int64_t to, int N)
{
    double h = seconds(to - from), push[3], *chief = nav->estimate.chief;
    double ratio = h / params->correlated_s, per_r2 = 1 / dot(chief, chief);
    sk_frame middle;
    transition t;
    turn_frame(&nav->frame, 0.5 * h, &middle);
    t.half_s = 0.5 * h;
    t.pull = params->gravity.mu_m3_s2 * per_r2 * sqrt(per_r2) * h;
    double decay = 1 / (1 + ratio * (1 + ratio * (0.5 + ratio * (1.0 / 6)))); /* exp(-ratio), and within (0, 1) */
    for (int i = 0; i < 3; i++) {
        t.up[i] = middle.axis[0][i];
        for (int j = 0; j < 3; j++) t.push[i][j] = middle.axis[j][i] * h;
    }
    t.bias_noise_m2 = square(params->correlated_m) * (1 - square(decay));
    for (int i = BIAS - 1; i < N; i++) {
        int floating = N == CARRIER_STATES && i >= BIAS && i < BIAS + SK_CHANNELS && !nav->channels[i - BIAS].fixed;
        t.decay[i] = i < BIAS || floating ? 1 : decay; /* an ambiguity does not fade */
        nav->x[i] *= t.decay[i];
    }
    rotate_out(&middle, nav->x + ACCELERATION, push);
    coast(&params->gravity, h, push, chief, nav->x);
    transit_signature(&t, nav->signature, N);
    propagate_covariance(nav, params, &t, h, N);
    if (overlaps(&nav->own, from, to)) add_own_burn(nav, params, from, to);
    if (overlaps(&nav->chief_burn, from, to)) add_chief_burn(nav, from, to);
}

SK_KERNEL void sk_filter_predict(sk_nav *nav, const sk_nav_params *params, int64_t time_us)
{
    for (int64_t from = nav->estimate.time_us; from < time_us;) {
        int64_t to = time_us - from > MAX_STEP_US ? from + MAX_STEP_US : time_us;
        if (nav->states == BASELINE_STATES) /* a constant lets the compiler unroll the loops */
            predict_step(nav, params, from, to, BASELINE_STATES);
        else
            predict_step(nav, params, from, to, CARRIER_STATES);
        if (to < time_us) onboard_frame(&params->gravity, nav->estimate.chief, &nav->frame);
        from = to;
    }
}

/* With S = L L' the innovation covariance and V = inverse(L) H P, the update is P -= V' V: symmetric to the bit. */
SK_KERNEL int sk_filter_correct(sk_nav *nav, const sk_nav_params *params, const double innovation[3])
{
    enum { N = BASELINE_STATES };
    double v[3][N], white[3], echo[3];
    for (int k = 0; k < 3; k++) {
        quad row[N / 4];
        for (int j = 0; j < N; j += 4) row[j / 4] = plus(quad_at(&P(POSITION + k, j)), quad_at(&P(BIAS + k, j)));
        double spread = (P(POSITION + k, POSITION + k) + P(BIAS + k, BIAS + k)) + 2 * P(POSITION + k, BIAS + k);
        white[k] = innovation[k];
        echo[k] = nav->signature[POSITION + k] + nav->signature[BIAS + k];
        for (int earlier = 0; earlier < k; earlier++) {
            double link = v[earlier][POSITION + k] + v[earlier][BIAS + k];
            for (int j = 0; j < N; j += 4) row[j / 4] = minus(row[j / 4], times(link, quad_at(&v[earlier][j])));
            spread -= link * link;
            white[k] -= link * white[earlier];
            echo[k] -= link * echo[earlier];
        }
        double scale = 1 / sqrt(spread + square(params->white_m));
        for (int j = 0; j < N; j += 4) put(&v[k][j], times(scale, row[j / 4]));
        white[k] *= scale;
        echo[k] *= scale;
    }
    if (!(dot(white, white) <= params->gate)) return 0;

    quad gains[N / 4][3];
    for (int j = 0; j < N; j += 4) {
        for (int k = 0; k < 3; k++) gains[j / 4][k] = quad_at(&v[k][j]);
        put(nav->x + j, plus(quad_at(nav->x + j), blend(white, gains[j / 4])));
        put(nav->signature + j, minus(quad_at(nav->signature + j), blend(echo, gains[j / 4])));
    }
    for (int i = 0; i < N; i++) {
        const double column[3] = {v[0][i], v[1][i], v[2][i]};
        for (int j = 0; j < N; j += 4) put(&P(i, j), minus(quad_at(&P(i, j)), blend(column, gains[j / 4])));
    }
    nav->evidence += dot(echo, white);
    nav->weight += dot(echo, echo);
    return 1;
}

void sk_filter_open(sk_nav *nav, const sk_nav_params *params, const double fix[3], double position_variance,
                    const double velocity[3], double velocity_variance)
{
    const int N = nav->states;
    double bias_variance = N == BASELINE_STATES ? square(params->correlated_m) : 0;
    for (int i = 0; i < N; i++) {
        if (i >= BIAS) nav->x[i] = 0;
        for (int j = 0; j < N; j++)
            if (i / 3 != ACCELERATION / 3 || j / 3 != ACCELERATION / 3) P(i, j) = 0;
    }
    for (int i = 0; i < 3; i++) {
        nav->x[POSITION + i] = fix[i];
        nav->x[VELOCITY + i] = velocity[i];
        P(POSITION + i, POSITION + i) = position_variance + bias_variance;
        P(VELOCITY + i, VELOCITY + i) = velocity_variance;
        P(BIAS + i, BIAS + i) = bias_variance;
        P(POSITION + i, BIAS + i) = P(BIAS + i, POSITION + i) = -bias_variance;
    }
    forget_burns(nav);
    nav->rejections = nav->unconfirmed = 0;
    nav->opened_us = nav->estimate.fix_us = nav->estimate.time_us;
}
