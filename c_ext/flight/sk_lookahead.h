/* Look-ahead control: the first burn of the plan that minimises predicted error plus delta-v. */
#ifndef SK_LOOKAHEAD_H
#define SK_LOOKAHEAD_H

#include "sk_guidance.h"
#include "sk_nav.h"

#define SK_PLAN_BURNS 10  /* one a control period */
#define SK_PLAN_SAMPLES 3 /* errors counted per period */

/* Burns are in metres: delta-v over the mean motion. The cost is half the sum of the squared errors plus
 * weight_m times the sum of the burns' lengths. The orbit plane and its normal have a Hessian each. */
typedef struct {
    double mean_motion_rad_s;
    double weight_m;
    int64_t slew_us, sample_us;
    float response[30][5]; /* xx, xy, yx, yy, zz: the error k + 1 samples after a unit burn */
    float in_plane[210];   /* x and y of each burn in turn; lower triangle, by rows */
    float normal[55];
    uint32_t spare;
} sk_lookahead_params;

/* Returns 0, leaving delta_v alone, if the solve fails. */
int sk_lookahead_plan(const sk_lookahead_params *params, const sk_gravity *gravity, const sk_pattern *pattern,
                      const sk_slot *slot, const sk_estimate *estimate, double delta_v_m_s[3]);

#endif
