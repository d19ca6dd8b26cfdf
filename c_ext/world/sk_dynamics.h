/* True motion in an inertial frame whose z axis is the Earth's: zonal gravity, and drag in co-rotating air. */
#ifndef SK_DYNAMICS_H
#define SK_DYNAMICS_H

typedef struct {
    double mu_m3_s2, radius_m, rotation_rad_s;
    double zonal[3]; /* J2, J3, J4 */
} sk_earth;

/* density(r) = exp(log_density - (r - radius_m) / scale_height_m) */
typedef struct {
    double log_density, radius_m, scale_height_m;
} sk_air;

/* Moves one body by duration_s under a steady inertial push. ballistic_m2_kg is Cd A / m. */
void sk_propagate(const sk_earth *earth, const sk_air *air, double ballistic_m2_kg, const double push[3],
                  double duration_s, double state[6]);

void sk_true_gravity(const sk_earth *earth, const double position[3], double acceleration[3]);

#endif
