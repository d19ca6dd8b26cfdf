#include <string.h>

#include "guidance.h"
#include "kernel.h"
#include "sk_exec.h"

#define DISPLACED_M 1.5
#define DISPLACED_M_S 4e-3
#define COAST_TICKS 4
#define USABLE_SIGMA_M 0.25      /* to dodge with, or to tell the others, before the filter has settled */
#define USABLE_SIGMA_M_S 0.003   /* after a start; after a kick any estimate is better than none */
#define FOLLOW_GUARD_US 60000000 /* no keeping burn may delay a follow */
#define FOLLOW_TRIM_US 300000000
#define MAX_ANNOUNCED_M_S 2.0f
#define MAX_NOTICE_US INT64_C(86400000000)

int sk_exec_init(sk_exec *exec, uint32_t deputy, const sk_slot *slot)
{
    const sk_slot kept = *slot; /* it may be exec's own */
    memset(exec, 0, sizeof *exec);
    sk_nav_reset(&exec->nav);
    sk_health_reset(&exec->health);
    exec->beacon.deputy = deputy;
    exec->mode = SK_MODE_ACQUIRE;
    if (!bounded(kept.roe_m, 6, 1e7)) return SK_BAD_NUMBER;
    exec->slot = kept;
    return SK_OK;
}

static void hear_chief(sk_exec *exec, const sk_inputs *in)
{
    const sk_announcement *news = &in->announcement;
    const int64_t half_us = SK_ANNOUNCED_BURN_US / 2;
    if (news->centre_us == exec->following.centre_us || news->centre_us <= in->time_us ||
        news->centre_us > in->time_us + MAX_NOTICE_US)
        return;
    sk_burn burn = {news->centre_us - half_us, news->centre_us + half_us, {0, 0, 0}};
    for (int i = 0; i < 3; i++) burn.delta_v_m_s[i] = news->delta_v_m_s[i];
    if (!bounded(burn.delta_v_m_s, 3, MAX_ANNOUNCED_M_S)) return;
    sk_nav_expect(&exec->nav, &burn, 1);
    exec->following = *news;
    exec->follow_due = 1;
}

static inline int is_usable(const sk_exec *exec)
{
    const sk_estimate *e = &exec->nav.estimate;
    if (e->settled || (exec->was_usable && !(e->findings & SK_FOUND_RESTART))) return 1;
    return e->position_sigma_m < USABLE_SIGMA_M && e->velocity_sigma_m_s < USABLE_SIGMA_M_S;
}

/* Out of the slot, with hysteresis. */
static inline int displaced(const sk_exec *exec, const double error[6])
{
    double scale = exec->beacon.flags & SK_BEACON_DISPLACED ? 0.25 : 1;
    return dot(error, error) > scale * square(DISPLACED_M) || dot(error + 3, error + 3) > scale * square(DISPLACED_M_S);
}

static inline uint8_t choose_mode(const sk_exec *exec, const sk_params *params, int usable, int out_of_slot)
{
    const sk_estimate *estimate = &exec->nav.estimate;
    if (params->law == SK_LAW_OFF) return SK_MODE_PASSIVE;
    if (exec->health.failed) return SK_MODE_ADRIFT;
    if (!usable || (exec->mode == SK_MODE_ACQUIRE && !estimate->settled)) return SK_MODE_ACQUIRE;
    if (estimate->time_us - estimate->fix_us > COAST_TICKS * params->tick_us) return SK_MODE_COAST;
    return out_of_slot || !estimate->settled ? SK_MODE_RECOVER : SK_MODE_KEEP;
}

static double acceleration_m_s2(const sk_exec *exec, const sk_params *params, const sk_inputs *in)
{
    double mass = clamp(params->dry_mass_kg + in->propellant_kg, params->dry_mass_kg, params->wet_mass_kg);
    return exec->health.thrust_scale * params->thrust_n / mass;
}

static void fire(sk_exec *exec, const sk_params *params, const sk_inputs *in, const double delta_v_m_s[3],
                 int64_t start_us, uint8_t cause, sk_outputs *out)
{
    double acceleration = acceleration_m_s2(exec, params, in);
    int32_t stretch = to_fixed(params->thrust_n / params->wet_mass_kg / acceleration, SK_UNIT_STRETCH), delta_v[3];
    for (int i = 0; i < 3; i++) delta_v[i] = to_fixed(delta_v_m_s[i], 1e9);
    sk_pwm_schedule(&exec->pwm, &params->pwm, delta_v, (uint32_t)stretch, start_us, &out->pulse);
    if (out->pulse.on_time_us == 0) return;

    sk_burn burn = {start_us, start_us + out->pulse.on_time_us, {0, 0, 0}};
    for (int i = 0; i < 3; i++)
        burn.delta_v_m_s[i] = acceleration * seconds(out->pulse.on_time_us) * (out->pulse.direction_q30[i] * 0x1p-30);
    sk_nav_expect(&exec->nav, &burn, 0);
    out->cause = cause;
}

/* Fires the chief's burn, centred on it, at the last tick that leaves time to slew. Returns 1 if it did. */
static int follow(sk_exec *exec, const sk_params *params, const sk_inputs *in, sk_outputs *out)
{
    const float *announced = exec->following.delta_v_m_s;
    double delta_v[3] = {announced[0], announced[1], announced[2]};
    int64_t half_us = to_fixed(0.5 * norm(delta_v) / acceleration_m_s2(exec, params, in), 1e6);
    int64_t start_us = exec->following.centre_us - half_us, earliest_us = in->time_us + params->slew_us;
    if (start_us >= earliest_us + params->tick_us) return 0;
    fire(exec, params, in, delta_v, start_us > earliest_us ? start_us : earliest_us, SK_CAUSE_FOLLOW, out);
    exec->follow_due = 0;
    if (exec->keep_due_us < start_us + FOLLOW_TRIM_US) exec->keep_due_us = start_us + FOLLOW_TRIM_US;
    return 1;
}

static void keeping_burn(const sk_exec *exec, const sk_params *params, const double error[6], double delta_v_m_s[3],
                         sk_outputs *out)
{
    /* The plan assumes small errors; a displaced deputy comes home faster under the regulator. */
    if (params->law == SK_LAW_LOOKAHEAD && exec->mode != SK_MODE_RECOVER) {
        if (sk_lookahead_plan(&params->lookahead, &params->nav.gravity, &params->pattern, &exec->slot,
                              &exec->nav.estimate, delta_v_m_s))
            return;
        out->events |= SK_EVENT_PLAN_FAILED;
    }
    int32_t fixed[6], delta_v[3];
    for (int i = 0; i < 6; i++) fixed[i] = to_fixed(error[i], i < 3 ? 1e6 : 1e9);
    sk_feedback(&params->gain, fixed, delta_v);
    for (int i = 0; i < 3; i++) delta_v_m_s[i] = delta_v[i] * 1e-9;
}

static inline int keeping_is_due(const sk_exec *exec, const sk_params *params, int64_t now_us)
{
    const sk_estimate *estimate = &exec->nav.estimate;
    if (now_us < exec->keep_due_us || !estimate->settled || (estimate->findings & SK_FOUND_OUTLIER)) return 0;
    return !exec->follow_due || exec->following.centre_us - now_us > 2 * params->slew_us + FOLLOW_GUARD_US;
}

/* At most one pulse a tick: the chief's burn, else a dodge or brake, else the keeping burn. */
SK_COLD static void act(sk_exec *exec, const sk_params *params, const sk_inputs *in, const double error[6], int verdict,
                        sk_outputs *out)
{
    int predictive = params->avoid.mode == SK_AVOID_PREDICTIVE;
    int keep = keeping_is_due(exec, params, in->time_us), dodge = predictive && verdict == SK_WE_MOVE;
    if (exec->follow_due && follow(exec, params, in, out)) return;
    if (!keep && !dodge && !exec->urgent) return;

    double delta_v[3] = {0, 0, 0};
    int avoiding = exec->urgent;
    if (predictive && exec->urgent)
        for (int i = 0; i < 3; i++) delta_v[i] = -error[3 + i];
    else if (keep || exec->urgent)
        keeping_burn(exec, params, error, delta_v, out);
    if (predictive) avoiding |= sk_avoid_plan(&params->avoid, &exec->tracks, &exec->nav.estimate, delta_v);
    fire(exec, params, in, delta_v, in->time_us + params->slew_us, avoiding ? SK_CAUSE_AVOID : SK_CAUSE_KEEP, out);
    if (keep) exec->keep_due_us = (in->time_us / params->period_us + 1) * params->period_us;
    exec->urgent = 0;
}

static inline int watch(sk_exec *exec, const sk_params *params, const double error[6], sk_outputs *out)
{
    const sk_estimate *estimate = &exec->nav.estimate;
    int verdict = sk_avoid_assess(&params->avoid, &exec->tracks, estimate, &exec->beacon);
    int rising = verdict != SK_CLEAR && !exec->triggered;
    exec->triggered = verdict != SK_CLEAR;
    if (exec->triggered) out->flags |= SK_OUT_TRIGGER;
    if (rising) out->events |= SK_EVENT_CONFLICT;
    if (params->avoid.mode == SK_AVOID_REACTIVE
            ? rising
            : (estimate->findings & SK_FOUND_KICK) && norm(error + 3) > DISPLACED_M_S + estimate->velocity_sigma_m_s)
        exec->urgent = 1;
    return verdict;
}

static inline void broadcast(sk_exec *exec, int out_of_slot, sk_outputs *out)
{
    const sk_estimate *estimate = &exec->nav.estimate;
    sk_beacon *beacon = &exec->beacon;
    beacon->time_us = estimate->time_us;
    for (int i = 0; i < 6; i++) beacon->state[i] = (float)estimate->state[i];
    beacon->position_sigma_m = (float)estimate->position_sigma_m;
    beacon->velocity_sigma_m_s = (float)estimate->velocity_sigma_m_s;
    beacon->flags = (out_of_slot ? SK_BEACON_DISPLACED : 0u) | (exec->health.failed ? SK_BEACON_ADRIFT : 0u);
    out->beacon = *beacon;
    out->flags |= SK_OUT_BEACON;
}

SK_KERNEL void sk_exec_step(sk_exec *exec, const sk_params *params, const sk_inputs *in, sk_outputs *out)
{
    const sk_estimate *estimate = &exec->nav.estimate;
    const sk_pulse none = {0, 0, {0, 0, 0}};
    double slot[6], error[6] = {0, 0, 0, 0, 0, 0};
    out->events = out->flags = out->cause = out->spare = 0;
    out->pulse = none;
    out->mode = exec->mode;
    if (!plausible_time(in->time_us)) return;
    if (in->flags & SK_IN_RESET) {
        sk_exec_init(exec, exec->beacon.deputy, &exec->slot);
        out->events |= SK_EVENT_RESTART | SK_EVENT_MODE;
    }

    pattern_phase phase = phase_at(&params->pattern, in->time_us);
    slot_at(&phase, &exec->slot, slot);
    if (in->flags & SK_IN_ANNOUNCEMENT) hear_chief(exec, in);
    int valid = sk_nav_update(&exec->nav, &params->nav, in, slot);
    int usable = valid && is_usable(exec);
    exec->was_usable = (uint32_t)usable;
    sk_health_update(&exec->health, in, estimate, out);
    for (int i = 0; usable && i < 6; i++) error[i] = estimate->state[i] - slot[i];
    int out_of_slot = displaced(exec, error);

    out->mode = choose_mode(exec, params, usable, out_of_slot);
    if (out->mode != exec->mode) out->events |= SK_EVENT_MODE;
    exec->mode = out->mode;
    if (estimate->findings & SK_FOUND_KICK) exec->keep_due_us = in->time_us; /* as soon as it has settled */

    int verdict = SK_CLEAR;
    if (params->avoid.mode != SK_AVOID_OFF) {
        sk_tracks_update(&exec->tracks, in, exec->beacon.deputy);
        if (usable) verdict = watch(exec, params, error, out);
    }
    int able = exec->mode != SK_MODE_PASSIVE && exec->mode != SK_MODE_ADRIFT;
    int called_for = verdict == SK_WE_MOVE || exec->urgent || exec->follow_due || in->time_us >= exec->keep_due_us;
    if (usable && able && called_for && in->time_us >= exec->pwm.busy_until_us)
        act(exec, params, in, error, verdict, out);

    if (usable) broadcast(exec, out_of_slot, out);
    if (valid && estimate->fixed) {
        out->integers = estimate->integers;
        out->flags |= SK_OUT_INTEGERS;
    }
    if (valid && (in->flags & SK_IN_REPORT_WANTED)) {
        sk_nav_report(&exec->nav, &out->report);
        out->flags |= SK_OUT_REPORT;
    }
}
