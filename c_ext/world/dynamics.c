/* Nystrom's fifth-order method in steps of at most 10 s. Drag changes so little within a step that it is
 * evaluated once, at the middle. */
#include "dynamics.h"

#include "exact.h"
#include "kernel.h"

#define MAX_STEP_S 10.0

/* Every function here works on `lanes` bodies, which the compiler sees as a constant. */
#define EACH_LANE(l) for (int l = 0; l < lanes; l++)

static inline void gravity(const sk_earth *earth, int lanes, double r[3][LANES], double a[3][LANES])
{
    const double mu = earth->mu_m3_s2, re = earth->radius_m;
    const double j2 = earth->zonal[0] * re * re, j3 = earth->zonal[1] * re * re * re,
                 j4 = earth->zonal[2] * re * re * re * re;
    if (j3 == 0 && j4 == 0) {
        EACH_LANE (l) {
            double r2 = r[0][l] * r[0][l] + r[1][l] * r[1][l] + r[2][l] * r[2][l], q = 1 / r2;
            double central = -mu * sqrt(r2) * (q * q), oblate = j2 * q;
            double radial = central * (1 + oblate * (1.5 - 7.5 * r[2][l] * r[2][l] * q));
            a[0][l] = radial * r[0][l];
            a[1][l] = radial * r[1][l];
            a[2][l] = (radial + 3 * central * oblate) * r[2][l];
        }
        return;
    }
    EACH_LANE (l) {
        double r2 = r[0][l] * r[0][l] + r[1][l] * r[1][l] + r[2][l] * r[2][l], q = 1 / r2, z = r[2][l], s2 = z * z * q;
        double central = -mu * sqrt(r2) * (q * q);
        double radial = 1 + q * (j2 * (1.5 - 7.5 * s2) +
                                 q * (j3 * z * (7.5 - 17.5 * s2) + j4 * (s2 * (26.25 - 39.375 * s2) - 1.875)));
        double polar = q * (3 * j2 * z + j3 * (7.5 * s2 - 1.5) + j4 * q * z * (17.5 * s2 - 7.5));
        a[0][l] = central * radial * r[0][l];
        a[1][l] = central * radial * r[1][l];
        a[2][l] = central * (radial * z + polar);
    }
}

static inline void add_drag(const sk_earth *earth, const sk_air *air, int lanes, const double ballistic[], double h,
                            double s[6][LANES], double a[3][LANES], double push[3][LANES])
{
    const double spin = earth->rotation_rad_s, per_scale = 1 / air->scale_height_m;
    EACH_LANE (l) {
        double r[3], v[3];
        for (int i = 0; i < 3; i++) {
            r[i] = s[i][l] + 0.5 * h * (s[3 + i][l] + 0.25 * h * a[i][l]);
            v[i] = s[3 + i][l] + 0.5 * h * a[i][l];
        }
        v[0] += spin * r[1];
        v[1] -= spin * r[0];
        double density = exact_exp(lesser(air->log_density - (norm(r) - air->radius_m) * per_scale, 0));
        double braking = 0.5 * ballistic[l] * density * norm(v);
        for (int i = 0; i < 3; i++) push[i][l] -= braking * v[i];
    }
}

static inline void step(const sk_earth *earth, const sk_air *air, int lanes, const double ballistic[],
                        const double thrust[3], double h, double s[6][LANES])
{
    double push[3][LANES], at[3][LANES], k1[3][LANES], k2[3][LANES], k3[3][LANES], k4[3][LANES], h2 = h * h;
    for (int i = 0; i < 3; i++)
        EACH_LANE (l) push[i][l] = thrust[i];
    gravity(earth, lanes, s, k1);
    if (air->scale_height_m > 0) add_drag(earth, air, lanes, ballistic, h, s, k1, push);
    for (int i = 0; i < 3; i++)
        EACH_LANE (l) at[i][l] = s[i][l] + (h / 5 * s[3 + i][l] + h2 / 50 * (k1[i][l] + push[i][l]));
    gravity(earth, lanes, at, k2);
    for (int i = 0; i < 3; i++)
        EACH_LANE (l)
            at[i][l] = s[i][l] + (2 * h / 3 * s[3 + i][l] + h2 / 27 * (7 * k2[i][l] - k1[i][l] + 6 * push[i][l]));
    gravity(earth, lanes, at, k3);
    for (int i = 0; i < 3; i++)
        EACH_LANE (l)
            at[i][l] = s[i][l] +
                       (h * s[3 + i][l] + h2 / 70 * (21 * k1[i][l] - 4 * k2[i][l] + 18 * k3[i][l] + 35 * push[i][l]));
    gravity(earth, lanes, at, k4);
    for (int i = 0; i < 3; i++)
        EACH_LANE (l) {
            s[i][l] += h * s[3 + i][l] + h2 / 336 * (14 * k1[i][l] + 100 * k2[i][l] + 54 * k3[i][l] + 168 * push[i][l]);
            s[3 + i][l] +=
                h / 336 * (14 * k1[i][l] + 125 * k2[i][l] + 162 * k3[i][l] + 35 * k4[i][l] + 336 * push[i][l]);
        }
}

static inline void propagate(const sk_earth *earth, const sk_air *air, int lanes, const double ballistic[],
                             const double thrust[3], double duration_s, double s[6][LANES])
{
    int64_t steps = (int64_t)(fabs(duration_s) / MAX_STEP_S + (1 - 1e-9));
    for (int64_t k = 0; k < steps; k++) step(earth, air, lanes, ballistic, thrust, duration_s / (double)steps, s);
}

SK_KERNEL void sk_propagate_block(const sk_earth *earth, const sk_air *air, const double ballistic_m2_kg[LANES],
                                  double duration_s, const body_block *from, body_block *to)
{
    const double none[3] = {0, 0, 0};
    body_block moved = *from;
    propagate(earth, air, LANES, ballistic_m2_kg, none, duration_s, moved.state);
    *to = moved;
}

SK_KERNEL void sk_propagate(const sk_earth *earth, const sk_air *air, double ballistic_m2_kg, const double push[3],
                            double duration_s, double state[6])
{
    double s[6][LANES];
    for (int i = 0; i < 6; i++) s[i][0] = state[i];
    propagate(earth, air, 1, &ballistic_m2_kg, push, duration_s, s);
    for (int i = 0; i < 6; i++) state[i] = s[i][0];
}

void sk_true_gravity(const sk_earth *earth, const double position[3], double acceleration[3])
{
    double r[3][LANES], a[3][LANES];
    for (int i = 0; i < 3; i++) r[i][0] = position[i];
    gravity(earth, 1, r, a);
    for (int i = 0; i < 3; i++) acceleration[i] = a[i][0];
}
