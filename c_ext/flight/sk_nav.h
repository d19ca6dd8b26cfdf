/* Relative navigation: an extended Kalman filter. Its states are deputy minus chief (position, velocity; inertial
 * axes), the differential acceleration (Hill axes), and then either the three correlated errors of baseline fixes
 * or a state per carrier channel and one for the clocks. It also judges what its innovations mean: an outlier, a
 * cycle slip, a kick, a weak or missing burn, a runaway. */
#ifndef SK_NAV_H
#define SK_NAV_H

#include "sk_hal.h"
#include "sk_orbit.h"

#define SK_NAV_STATES 24 /* the most, with two idle ones to make whole vectors of four */

enum { SK_SOURCE_ASSUMED, SK_SOURCE_BASELINE, SK_SOURCE_CARRIER };

enum { /* sk_estimate.findings */
       SK_FOUND_OUTLIER = 1,
       SK_FOUND_KICK = 2,
       SK_FOUND_RUNAWAY = 4,
       SK_FOUND_THRUST = 8, /* thrust_ratio holds a verdict on the recent burns */
       SK_FOUND_RESTART = 16,
       SK_FOUND_SLIP = 32
};

typedef struct {
    sk_gravity gravity;
    double white_m;         /* per axis, as are all the sigmas here */
    double velocity_m_s;    /* of assumed fixes */
    double code_m, phase_m; /* white, on deputy minus chief */
    double correlated_m;    /* of a fix, or the multipath on deputy minus chief phase */
    double correlated_s;
    double acceleration_m_s2;   /* prior of the differential acceleration */
    double velocity_walk_m2_s3; /* spectral densities of what the model leaves out */
    double acceleration_walk_m2_s5;
    double walk_beyond_m;     /* farther from the chief than this, both grow with the square of the range */
    double frame_rad;         /* of the Hill frame, from the chief's velocity */
    double burn_magnitude;    /* relative error along a burn */
    double burn_pointing_rad; /* and across it */
    double thrust_m_s2;
    double gate;       /* chi-square, three degrees of freedom */
    int64_t settle_us; /* from a start or a kick until the velocity is fit to control with */
    uint32_t source;
    uint32_t spare;
} sk_nav_params;

typedef struct {
    int64_t start_us, end_us;
    double delta_v_m_s[3]; /* Hill frame */
} sk_burn;

typedef struct {
    int64_t time_us;
    double innovation_m[3];
} sk_rejection;

typedef struct {
    int64_t time_us;
    int64_t fix_us;  /* of the last fix used */
    double state[6]; /* Hill frame */
    double chief[6]; /* inertial */
    double acceleration_m_s2[3];
    double position_sigma_m, velocity_sigma_m_s; /* 3-D RMS */
    double thrust_ratio;                         /* delivered over expected; exactly 1 if as expected */
    uint32_t findings;
    uint16_t settled;
    uint16_t fixed; /* enough of `integers` are */
    sk_integers integers;
} sk_estimate;

typedef struct {
    double cycles;
    uint32_t prn; /* zero: idle */
    uint32_t fixed;
} sk_channel;

typedef struct {
    sk_estimate estimate;
    sk_frame frame;
    double frame_sigma_rad;
    sk_burn own, chief_burn;
    int64_t opened_us;
    uint8_t states; /* in use */
    uint8_t running;
    uint8_t rejections;
    uint8_t unconfirmed; /* fixes still to agree before a start away from the slot is believed */
    uint32_t doubt;
    double evidence, weight; /* least squares of the innovations on the signature */
    double x[SK_NAV_STATES];
    double signature[SK_NAV_STATES]; /* the error that 100% more thrust in the recent burns would have left */
    double p[576];                   /* rows of `states` values */
    sk_rejection rejected[3];
    sk_rejection last_kick;
    sk_channel channels[SK_CHANNELS];
} sk_nav;

void sk_nav_reset(sk_nav *nav);

/* Tells the filter of a pulse that this deputy will fire, or a burn that the chief has announced. */
void sk_nav_expect(sk_nav *nav, const sk_burn *burn, int by_chief);

/* One epoch. slot is the prior for a first fix. Returns 1 if nav->estimate is valid. */
int sk_nav_update(sk_nav *nav, const sk_nav_params *params, const sk_inputs *in, const double slot[6]);

/* The estimate and its covariance in the Hill frame. */
void sk_nav_report(const sk_nav *nav, sk_report *report);

#endif
