/* The executive: one deputy's whole flight loop. fsw/executive.py is the same in Python. */
#ifndef SK_EXEC_H
#define SK_EXEC_H

#include "sk_avoid.h"
#include "sk_control.h"
#include "sk_guidance.h"
#include "sk_hal.h"
#include "sk_health.h"
#include "sk_lookahead.h"
#include "sk_nav.h"

enum { SK_LAW_OFF, SK_LAW_DLQR, SK_LAW_LOOKAHEAD };
enum { SK_OK, SK_BAD_TIMING, SK_BAD_CHOICE, SK_BAD_NUMBER, SK_BAD_PWM };

/* The same for every deputy of a swarm. */
typedef struct {
    int64_t tick_us, period_us, slew_us;
    double thrust_n, dry_mass_kg, wet_mass_kg;
    uint32_t law;
    uint32_t spare;
    sk_pattern pattern;
    sk_nav_params nav;
    sk_avoid_params avoid;
    sk_gain gain;
    sk_pwm_params pwm;
    sk_lookahead_params lookahead;
} sk_params;

typedef struct {
    sk_nav nav;
    sk_slot slot;
    sk_tracks tracks;
    sk_health health;
    sk_pwm pwm;
    sk_beacon beacon;          /* the last one sent, or only the deputy's number before that */
    sk_announcement following; /* the chief's latest burn */
    int64_t keep_due_us;
    uint8_t mode;
    uint8_t triggered;   /* by avoidance, last tick */
    uint8_t follow_due;  /* `following` is still to be fired */
    uint8_t urgent;      /* a kick is still to be braked, or the reactive trigger answered */
    uint32_t was_usable; /* the estimate, last tick */
} sk_exec;

/* SK_OK if the table is safe to fly. sk_exec_step must be given no other. */
int sk_params_check(const sk_params *params);

/* Power-on. Returns SK_OK, or SK_BAD_NUMBER for a slot that cannot be flown. */
int sk_exec_init(sk_exec *exec, uint32_t deputy, const sk_slot *slot);

/* One tick. Any bytes at all are safe as inputs. */
void sk_exec_step(sk_exec *exec, const sk_params *params, const sk_inputs *in, sk_outputs *out);

#endif
