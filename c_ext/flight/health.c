#include "arith.h"
#include "sk_health.h"

#define USELESS_THRUST 0.35
#define MAX_THRUST_SCALE 3.0
#define STRIKES 3 /* a small kick can mimic one missing burn, or two */

void sk_health_reset(sk_health *health)
{
    const sk_health sound = {1.0, 0, 0};
    *health = sound;
}

static uint32_t judge_thrust(sk_health *health, double ratio)
{
    double scale = health->thrust_scale * ratio;
    if (scale < USELESS_THRUST) return ++health->strikes < STRIKES ? SK_EVENT_THRUST_MISSING : SK_EVENT_THRUSTER_DEAD;
    health->strikes = 0;
    health->thrust_scale = lesser(scale, MAX_THRUST_SCALE);
    return ratio == 1 ? 0 : SK_EVENT_THRUST_RESCALED;
}

void sk_health_update(sk_health *health, const sk_inputs *in, const sk_estimate *estimate, sk_outputs *out)
{
    uint32_t findings = estimate->findings, events = 0;
    if (findings & SK_FOUND_OUTLIER) events |= SK_EVENT_FIX_REJECTED;
    if (findings & SK_FOUND_KICK) events |= SK_EVENT_KICK;
    if (findings & SK_FOUND_SLIP) events |= SK_EVENT_CYCLE_SLIP;
    if (findings & SK_FOUND_RESTART) events |= SK_EVENT_FILTER_RESTART;
    if (in->flags & SK_IN_LATCH_CLOSED) health->failed = 1; /* the latch remembers across a reset */
    if (!health->failed) {
        if (findings & SK_FOUND_RUNAWAY) events |= SK_EVENT_VALVE_STUCK;
        if (findings & SK_FOUND_THRUST) events |= judge_thrust(health, estimate->thrust_ratio);
        if (in->propellant_kg <= 0) events |= SK_EVENT_TANK_EMPTY;
        health->failed = (events & (SK_EVENT_VALVE_STUCK | SK_EVENT_THRUSTER_DEAD | SK_EVENT_TANK_EMPTY)) != 0;
    } else if (findings & SK_FOUND_RUNAWAY) {
        events |= SK_EVENT_KICK;
    }
    if (health->failed && !(in->flags & SK_IN_LATCH_CLOSED)) out->flags |= SK_OUT_CLOSE_LATCH;
    out->events |= events;
}
