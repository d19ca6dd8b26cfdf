/* The Kalman filter's two steps. */
#include "filter.h"

#include "kernel.h"

#define MAX_STEP_US 15000000

typedef struct {
    double half_s;
    double up[3];                                      /* the radial direction at mid-step */
    double pull;                                       /* mu / r^3, times the step */
    double push[3][3];                                 /* Hill to inertial axes, times the step */
    double decay[SK_NAV_STATES], noise[SK_NAV_STATES]; /* of the states from BIAS on */
} transition;

/* Applies the transition to `width` state vectors stored as columns. Drift, kick, drift: symplectic, so no
 * length of coasting can shrink the covariance by rounding alone. */
static inline void transit(const transition *t, double *restrict m, int states, int width)
{
    for (int j = 0; j < width; j++) {
        double r[3], a[3];
        for (int i = 0; i < 3; i++) {
            r[i] = m[(POSITION + i) * width + j] + t->half_s * m[(VELOCITY + i) * width + j];
            a[i] = m[(ACCELERATION + i) * width + j];
        }
        double stretch = 3 * t->pull * dot(t->up, r);
        for (int i = 0; i < 3; i++) {
            double v = m[(VELOCITY + i) * width + j] + (stretch * t->up[i] - t->pull * r[i] + dot(t->push[i], a));
            m[(VELOCITY + i) * width + j] = v;
            m[(POSITION + i) * width + j] = r[i] + t->half_s * v;
        }
    }
    for (int i = BIAS; i < states; i++)
        for (int j = 0; j < width; j++) m[i * width + j] *= t->decay[i];
}

/* The transition touches the motion states' rows, then their columns. By symmetry the columns are the rows
 * again, but for the corner that both passes touch. */
static inline void propagate_covariance(sk_nav *nav, const sk_nav_params *params, const transition *t, double h, int N)
{
    enum { WIDTH = 8 }; /* six columns, and room to make whole vectors */
    double corner[BIAS][WIDTH];
    transit(t, nav->p, N, N);
    for (int i = 0; i < BIAS; i++)
        for (int j = 0; j < WIDTH; j++) corner[i][j] = j < 6 ? P(j, i) : 0;
    transit(t, &corner[0][0], BIAS, WIDTH);
    for (int i = 0; i < 6; i++)
        for (int j = 0; j <= i; j++) P(i, j) = P(j, i) = corner[i][j];
    for (int i = 6; i < N; i++)
        for (int j = 0; j < 6; j++) P(i, j) = (P(j, i) *= i < BIAS ? 1 : t->decay[i]);
    for (int i = BIAS; i < N; i++) {
        for (int j = ACCELERATION; j < BIAS; j++) P(j, i) = P(i, j);
        for (int j = BIAS; j <= i; j++) {
            P(i, j) *= t->decay[j];
            P(j, i) = P(i, j);
        }
        P(i, i) += t->noise[i];
    }

    double walk = params->velocity_walk_m2_s3 * h;
    for (int i = 0; i < 3; i++) {
        P(POSITION + i, POSITION + i) += walk * h * h * (1.0 / 3);
        P(POSITION + i, VELOCITY + i) += walk * h * 0.5;
        P(VELOCITY + i, POSITION + i) += walk * h * 0.5;
        P(VELOCITY + i, VELOCITY + i) += walk;
        P(ACCELERATION + i, ACCELERATION + i) += params->acceleration_walk_m2_s5 * h;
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
    for (int i = BIAS; i < N; i++) {
        const sk_channel *channel = N == CARRIER_STATES && i < BIAS + SK_CHANNELS ? &nav->channels[i - BIAS] : 0;
        t.decay[i] = channel && !channel->fixed ? 1 : decay; /* an ambiguity does not fade */
        t.noise[i] = square(params->correlated_m) * (1 - square(decay));
        nav->x[i] *= t.decay[i];
    }
    rotate_out(&middle, nav->x + ACCELERATION, push);
    coast(&params->gravity, h, push, chief, nav->x);
    transit(&t, nav->signature, N, 1);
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
        for (int j = 0; j < N; j++) v[k][j] = P(POSITION + k, j) + P(BIAS + k, j);
        white[k] = innovation[k];
        echo[k] = nav->signature[POSITION + k] + nav->signature[BIAS + k];
    }
    for (int k = 0; k < 3; k++) {
        double scale = 1 / sqrt(v[k][POSITION + k] + v[k][BIAS + k] + square(params->white_m));
        for (int j = 0; j < N; j++) v[k][j] *= scale;
        white[k] *= scale;
        echo[k] *= scale;
        for (int later = k + 1; later < 3; later++) {
            double link = v[k][POSITION + later] + v[k][BIAS + later];
            for (int j = 0; j < N; j++) v[later][j] -= link * v[k][j];
            white[later] -= link * white[k];
            echo[later] -= link * echo[k];
        }
    }
    if (!(dot(white, white) <= params->gate)) return 0;

    for (int j = 0; j < N; j++) {
        nav->x[j] += v[0][j] * white[0] + v[1][j] * white[1] + v[2][j] * white[2];
        nav->signature[j] -= v[0][j] * echo[0] + v[1][j] * echo[1] + v[2][j] * echo[2];
    }
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) P(i, j) -= v[0][i] * v[0][j] + v[1][i] * v[1][j] + v[2][i] * v[2][j];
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
