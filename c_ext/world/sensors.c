/* What the flight software is told: GNSS fixes, the crosslink, and its own hardware's switches. */
#include <string.h>

#include "kernel.h"
#include "world.h"

#define GAUGE_STEP_KG 1e-3

static inline double distance2(const sk_world *w, uint32_t number, const double position[3])
{
    double sum = 0;
    for (int i = 0; i < 3; i++) sum += square(*lane(w->now, number, i) - position[i]);
    return sum;
}

/* Each link has its own draw for each tick, so a loss does not depend on who else is in range. */
SK_COLD static int lost(const sk_world *w, const deputy *listener, uint32_t sender)
{
    if (!listener || listener->condition.loss_probability <= 0) return 0;
    uint64_t stream = stream_for(listener->crosslink, sender, (uint64_t)w->tick);
    return next_uniform(&stream) < listener->condition.loss_probability;
}

static int is_neighbour(const deputy *listener, uint32_t number)
{
    int found = listener && listener->number == number;
    for (uint32_t k = 0; listener && k < listener->neighbour_count; k++) found |= listener->neighbours[k] == number;
    return found;
}

/* A deputy adrift is heard by everyone; the nearest ones fill the room that is left. */
SK_COLD static void hear_adrift(const sk_world *w, const deputy *listener, const double position[3], uint32_t room,
                                sk_inputs *in)
{
    double beyond = -1;
    for (; room > 0; room--) {
        double least = INFINITY;
        uint32_t nearest = 0;
        for (uint32_t k = 0; k < w->adrift_count; k++) {
            double d2 = distance2(w, w->adrift[k], position);
            if (d2 > beyond && d2 < least && !is_neighbour(listener, w->adrift[k])) least = d2, nearest = w->adrift[k];
        }
        if (nearest == 0) return;
        if (!lost(w, listener, nearest)) in->beacons[in->beacon_count++] = w->heard[nearest];
        beyond = least;
    }
}

void sk_crosslink_turn(sk_world *w, int any_flagged)
{
    sk_beacon *spent = w->heard;
    w->heard = w->sent;
    w->sent = spent;
    w->adrift_count = 0;
    w->any_displaced = 0;
    for (uint32_t k = 1; any_flagged && k < w->bodies && w->config.sensors.neighbours > 0; k++) {
        if (w->heard[k].deputy == 0) continue;
        w->any_displaced |= w->heard[k].flags != 0;
        if (w->heard[k].flags & SK_BEACON_ADRIFT) w->adrift[w->adrift_count++] = k;
    }
}

void sk_sense_chief(sk_world *w)
{
    const sk_sensors *sensors = &w->config.sensors;
    sk_inputs *in = &w->chief_in;
    in->time_us = w->progress.time_us;
    in->flags = SK_IN_CHIEF;
    in->beacon_count = 0;
    for (int i = 0; i < 6; i++) {
        double sigma = i < 3 ? sensors->chief_position_m : sensors->chief_velocity_m_s;
        in->chief[i] = w->chief_now[i] + sigma * next_normal(&w->normal, &w->chief_stream);
    }
    if (w->config.gps.count > 0) {
        sk_gps_move(w);
        in->own_count = sk_gps_observe(w, &w->chief_receiver, w->chief_now, in->own);
    }
    hear_adrift(w, NULL, w->chief_now, SK_MAX_BEACONS, in);
}

SK_COLD static void add_outlier(const sk_world *w, deputy *d, double baseline[3])
{
    double way[3];
    if (next_uniform(&d->outlier) >= d->condition.outlier_probability) return;
    for (int i = 0; i < 3; i++) way[i] = next_normal(&w->normal, &d->outlier);
    for (int i = 0; i < 3; i++) baseline[i] += d->condition.outlier_m * way[i] / norm(way);
}

/* The noise is drawn even in an outage, so that a fault changes no later fix. */
static inline void sense_gnss(const sk_world *w, deputy *d, sk_inputs *in)
{
    const sk_sensors *sensors = &w->config.sensors;
    double noise[6] = {0, 0, 0, 0, 0, 0};
    double white_m = sensors->white_m;
    if (sensors->white_per_m > 0)
        white_m = sqrt(square(white_m) + square(sensors->white_per_m) * dot(d->relative, d->relative));
    for (int i = 0; i < 3; i++) noise[i] = white_m * next_normal(&w->normal, &d->white);
    if (sensors->assumed) {
        double hill[6] = {noise[0], noise[1], noise[2], 0, 0, 0};
        for (int i = 3; i < 6; i++) hill[i] = sensors->velocity_m_s * next_normal(&w->normal, &d->white);
        from_hill(&w->frame, hill, noise);
    } else {
        for (int i = 0; i < 3; i++) {
            noise[i] += d->bias[i];
            d->bias[i] = w->bias_decay * d->bias[i] + w->bias_kick_m * next_normal(&w->normal, &d->correlated);
        }
    }
    if (d->condition.outlier_probability > 0) add_outlier(w, d, noise);
    if (d->condition.outage) {
        for (int i = 0; i < 6; i++) in->chief[i] = in->baseline[i] = 0;
        return;
    }
    in->flags |= SK_IN_CHIEF | SK_IN_BASELINE | (sensors->assumed ? SK_IN_BASELINE_RATE : 0u);
    for (int i = 0; i < 6; i++) {
        in->chief[i] = w->chief_in.chief[i];
        in->baseline[i] = i < 3 || sensors->assumed ? d->relative[i] + noise[i] : 0;
    }
}

SK_COLD static void sense_carrier(const sk_world *w, deputy *d, sk_inputs *in)
{
    const condition *c = &d->condition;
    double state[6];
    for (int i = 0; i < 6; i++) in->baseline[i] = 0, in->chief[i] = c->outage ? 0 : w->chief_in.chief[i];
    d->observed = 0;
    if (c->outage || !powered(d)) {
        d->receiver.count = 0;
        return;
    }
    if (c->slip_every_us > 0 && (in->time_us - c->slips_from_us) % c->slip_every_us < w->config.tick_us)
        sk_gps_slip(&d->receiver, &d->outlier);
    load(w->now, d->number, state);
    in->flags |= SK_IN_CHIEF;
    in->own_count = sk_gps_observe(w, &d->receiver, state, in->own);
    if (c->outlier_probability > 0 && in->own_count > 0 && next_uniform(&d->outlier) < c->outlier_probability) {
        sk_observation *hit = &in->own[next_bits(&d->outlier) % in->own_count];
        hit->code_m += next_bits(&d->outlier) & 1u ? c->outlier_m : -c->outlier_m;
    }
    if (lost(w, d, 0)) return;
    in->chief_count = w->chief_in.own_count;
    memcpy(in->chiefs, w->chief_in.own, in->chief_count * sizeof *in->chiefs);
    d->observed = 1;
}

static inline void sense_crosslink(const sk_world *w, deputy *d, sk_inputs *in)
{
    const sk_announcement none = {0, {0, 0, 0}, 0};
    int announced = w->announcing && !lost(w, d, 0);
    in->announcement = announced ? w->burn : none;
    if (announced) in->flags |= SK_IN_ANNOUNCEMENT;
    const sk_beacon *heard = w->heard;
    const int lossy = d->condition.loss_probability > 0;
    uint32_t count = 0;
    for (uint32_t k = 0, neighbours = d->neighbour_count; k < neighbours; k++) {
        const sk_beacon *beacon = &heard[d->neighbours[k]];
        if (beacon->deputy != 0 && !(lossy && lost(w, d, beacon->deputy))) in->beacons[count++] = *beacon;
    }
    in->beacon_count = count;
    if (w->adrift_count > 0) {
        double state[6];
        load(w->now, d->number, state);
        hear_adrift(w, d, state, SK_MAX_BEACONS - d->neighbour_count, in);
    }
}

SK_KERNEL void sk_sense(sk_world *w, deputy *d, sk_inputs *in)
{
    in->time_us = w->progress.time_us;
    in->own_count = in->chief_count = 0;
    in->flags =
        (d->latch_closed ? SK_IN_LATCH_CLOSED : 0u) | (w->sample || w->score_navigation ? SK_IN_REPORT_WANTED : 0u);
    if (d->condition.reset && !d->condition.dead) in->flags |= SK_IN_RESET, d->condition.reset = 0;
    in->propellant_kg = (float)(GAUGE_STEP_KG * ceil(d->score.propellant_kg * (1 / GAUGE_STEP_KG)));
    if (w->config.gps.count > 0)
        sense_carrier(w, d, in);
    else
        sense_gnss(w, d, in);
    sense_crosslink(w, d, in);
}
