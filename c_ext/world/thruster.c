/* Pulses as the hardware delivers them. A body whose valve is open is integrated in pieces that meet at the
 * valve's edges, so a pulse gives its exact impulse however short it is. */
#include <string.h>

#include "exact.h"
#include "world.h"

#define PIECE_US 10000000 /* a long burn follows the turning Hill frame in pieces this long */

static void misalign(const sk_world *w, deputy *d, double v[3])
{
    for (int axis = 0; axis < 3; axis++) {
        double turns = w->config.thruster.pointing_error_rad * next_signed(&d->thrust) / (2 * PI), c, s;
        int i = (axis + 1) % 3, j = (axis + 2) % 3;
        cos_sin_turns((uint64_t)(int64_t)(turns * 0x1p64), &c, &s);
        double turned = c * v[i] - s * v[j];
        v[j] = s * v[i] + c * v[j];
        v[i] = turned;
    }
}

/* The valve driver takes one pulse at a time, none in the past, and none below the impulse bit. */
void sk_thruster_command(sk_world *w, deputy *d)
{
    const sk_thruster *thruster = &w->config.thruster;
    const sk_pulse *pulse = &d->out.pulse;
    int64_t now_us = w->progress.time_us;
    d->latch_moved = (d->out.flags & SK_OUT_CLOSE_LATCH) && !d->latch_closed;
    d->latch_closed |= d->latch_moved;
    if (pulse->on_time_us == 0 || pulse->on_time_us < thruster->min_on_us || pulse->start_us < now_us ||
        pulse->start_us > now_us + w->config.duration_us + thruster->slew_us || d->valve.end_us > now_us)
        return;
    double way[3] = {pulse->direction_q30[0], pulse->direction_q30[1], pulse->direction_q30[2]}, length = norm(way);
    if (length == 0) return;
    for (int i = 0; i < 3; i++) d->valve.direction[i] = way[i] / length;
    misalign(w, d, d->valve.direction);
    d->valve.thrust_n = thruster->thrust_n * (1 + thruster->magnitude_error * next_signed(&d->thrust));
    d->valve.start_us = pulse->start_us;
    d->valve.end_us = pulse->start_us + pulse->on_time_us;
    d->valve.cause = d->out.cause <= SK_CAUSE_FOLLOW ? d->out.cause : SK_CAUSE_KEEP;
}

static void fly(const sk_world *w, double ballistic, const double push[3], double duration_s, double state[6])
{
    sk_propagate(&w->config.earth, &w->air, ballistic, push, duration_s, state);
}

/* Flies a body through a burn that starts after_s into the tick and gives delta_v along a Hill direction. */
static void fly_burn(const sk_world *w, double ballistic, const double steady[3], const double direction[3],
                     double delta_v_m_s, double after_s, double duration_s, double state[6])
{
    double chief[6], push[3];
    sk_frame frame;
    memcpy(chief, w->chief_now, sizeof chief);
    fly(w, w->chief_ballistic, w->chief_push, after_s + 0.5 * duration_s, chief);
    true_frame(w, chief, &frame);
    rotate_out(&frame, direction, push);
    for (int i = 0; i < 3; i++) push[i] = steady[i] + push[i] * (delta_v_m_s / duration_s);
    fly(w, ballistic, push, duration_s, state);
}

/* The rocket equation, without the cancellation of log(before / after) for a short pulse. */
static double delta_v_of(double exhaust_m_s, double mass_kg, double used_kg)
{
    double z = used_kg / (2 * mass_kg - used_kg);
    return exhaust_m_s * (z < 0.17 ? log_ratio(z) : exact_log(mass_kg / (mass_kg - used_kg)));
}

void sk_fly_pushed(sk_world *w, deputy *d)
{
    double state[6], h = seconds(w->end_us - w->progress.time_us);
    load(w->now, d->number, state);
    fly(w, w->ballistic[d->number - 1], d->push, h, state);
    store(w->next, d->number, state);
    d->delta_v_since_survey_m_s += norm(d->push) * h;
    d->has_news |= (uint8_t)sk_survey_is_outrun(d);
}

void sk_thruster_fly(sk_world *w, deputy *d)
{
    const valve *v = &d->valve;
    const int stuck = d->condition.stuck_open;
    int64_t now_us = w->progress.time_us;
    int64_t open_us = stuck || v->start_us < now_us ? now_us : v->start_us;
    int64_t close_us = stuck || v->end_us > w->end_us ? w->end_us : v->end_us;
    double exhaust = w->config.thruster.exhaust_m_s, flow_kg_s = v->thrust_n * d->condition.thrust_factor / exhaust;
    double *ballistic = &w->ballistic[d->number - 1], at_s = seconds(open_us - now_us), state[6];
    if (d->latch_closed || (d->condition.thruster_dead && !stuck) || d->score.propellant_kg <= 0 || flow_kg_s <= 0)
        return;

    load(w->now, d->number, state);
    fly(w, *ballistic, d->push, at_s, state);
    for (int64_t from = open_us; from < close_us && d->score.propellant_kg > 0; from += PIECE_US) {
        double duration_s = seconds(close_us - from < PIECE_US ? close_us - from : PIECE_US),
               used_kg = flow_kg_s * duration_s;
        if (used_kg >= d->score.propellant_kg) used_kg = d->score.propellant_kg, duration_s = used_kg / flow_kg_s;
        double delta_v = delta_v_of(exhaust, d->dry_mass_kg + d->score.propellant_kg, used_kg);
        fly_burn(w, *ballistic, d->push, v->direction, delta_v, at_s, duration_s, state);
        at_s += duration_s;
        d->score.propellant_kg -= used_kg;
        d->score.total_delta_v_m_s += delta_v;
        d->delta_v_since_survey_m_s += delta_v;
        if (now_us >= w->config.settle_us) d->score.delta_v_m_s[stuck ? SK_CAUSE_KEEP : v->cause] += delta_v;
    }
    fly(w, *ballistic, d->push, seconds(w->end_us - now_us) - at_s, state);
    store(w->next, d->number, state);
    *ballistic = d->drag_area_m2 / (d->dry_mass_kg + d->score.propellant_kg);
    d->has_news |= (uint8_t)sk_survey_is_outrun(d);
}

/* The chief's thruster is ideal, and its propellant is not modelled. */
void sk_chief_fly(sk_world *w)
{
    int64_t now_us = w->progress.time_us, start_us = w->burn.centre_us - SK_ANNOUNCED_BURN_US / 2;
    int64_t open_us = start_us > now_us ? start_us : now_us;
    int64_t close_us = start_us + SK_ANNOUNCED_BURN_US < w->end_us ? start_us + SK_ANNOUNCED_BURN_US : w->end_us;
    memcpy(w->chief_next, w->chief_now, sizeof w->chief_next);
    if (w->burn.centre_us == 0 || close_us <= open_us) {
        fly(w, w->chief_ballistic, w->chief_push, seconds(w->end_us - now_us), w->chief_next);
        return;
    }
    const double delta_v[3] = {w->burn.delta_v_m_s[0], w->burn.delta_v_m_s[1], w->burn.delta_v_m_s[2]};
    double share = (double)(close_us - open_us) / SK_ANNOUNCED_BURN_US;
    fly(w, w->chief_ballistic, w->chief_push, seconds(open_us - now_us), w->chief_next);
    fly_burn(w, w->chief_ballistic, w->chief_push, delta_v, share, seconds(open_us - now_us),
             seconds(close_us - open_us), w->chief_next);
    fly(w, w->chief_ballistic, w->chief_push, seconds(w->end_us - close_us), w->chief_next);
    w->progress.chief_delta_v_m_s += share * norm(delta_v);
    if (open_us == start_us) w->progress.chief_burns[w->burn.reason == SK_REASON_ORBIT_RAISE]++;
}
