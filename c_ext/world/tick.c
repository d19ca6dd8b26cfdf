/* One tick: world -> sensors -> flight software -> thrusters -> world. */
#include <string.h>

#include "kernel.h"
#include "world.h"

#define EACH_DEPUTY(d) for (deputy *d = first_of(w, block), *stop = first_of(w, block + 1); d < stop; d++)

static inline deputy *first_of(const sk_world *w, uint32_t block)
{
    return w->deputies + (1 + block * LANES < w->bodies ? 1 + block * LANES : w->bodies);
}

static void update_air(sk_world *w)
{
    if (w->air_start_us < 0) return;
    double place = 0.5 * (double)(w->progress.time_us + w->end_us - 2 * w->air_start_us) / SK_AIR_NODE_US;
    int node = (int)clamp(place, 0, SK_AIR_NODES - 2);
    const sk_air *a = &w->air_nodes[node], *b = a + 1;
    double part = clamp(place - node, 0, 1);
    w->air.log_density = a->log_density + part * (b->log_density - a->log_density);
    w->air.radius_m = a->radius_m + part * (b->radius_m - a->radius_m);
    w->air.scale_height_m = a->scale_height_m + part * (b->scale_height_m - a->scale_height_m);
}

static void face_now(sk_world *w)
{
    true_frame(w, w->chief_now, &w->frame);
    w->phase = phase_at(&w->flight.pattern, w->progress.time_us);
}

static inline void locate(sk_world *w, deputy *d)
{
    for (int i = 0; i < 6; i++) d->relative[i] = *lane(w->now, d->number, i) - w->chief_now[i];
}

void sk_world_announce(sk_world *w, const sk_announcement *announcement)
{
    if (announcement->centre_us != w->burn.centre_us) {
        const float *dv = announcement->delta_v_m_s;
        const double size[3] = {dv[0], dv[1], dv[2]};
        w->burn = *announcement;
        w->surveyed_us = INT64_MIN / 2;
        log_entry(w, 0, SK_LOG_ANNOUNCED, announcement->reason, 0, norm(size));
    }
}

void sk_tick_begin(sk_world *w)
{
    int64_t now_us = w->progress.time_us;
    w->end_us = now_us + w->config.tick_us < w->config.duration_us ? now_us + w->config.tick_us : w->config.duration_us;
    w->sample = now_us >= w->next_row_us;
    w->score_navigation = w->tick % NEES_EVERY == 0 && now_us >= w->config.settle_us;
    face_now(w);
    update_air(w);
    if (now_us >= w->next_fault_us) sk_faults_apply(w);
    w->survey = sk_survey_is_due(w);
    w->announcing = now_us < w->burn.centre_us; /* like a beacon, it is heard from the tick after it is made */
    sk_sense_chief(w);
}

SK_KERNEL void sk_tick_think(sk_world *w, uint32_t block)
{
    sk_inputs scratch;
    EACH_DEPUTY (d) {
        sk_inputs *in = d->external ? &d->in : &scratch;
        locate(w, d);
        if (w->survey) sk_survey(w, d);
        sk_sense(w, d, in);
        if (!powered(d))
            d->out.events = d->out.flags = 0, d->out.pulse.on_time_us = 0;
        else if (!d->external)
            sk_exec_step(&d->exec, &w->flight, in, &d->out);
    }
}

SK_KERNEL void sk_tick_move(sk_world *w, uint32_t block)
{
    int64_t now_us = w->progress.time_us;
    sk_propagate_block(&w->config.earth, &w->air, w->ballistic + block * LANES, seconds(w->end_us - now_us),
                       &w->now[block], &w->next[block]);
    EACH_DEPUTY (d) {
        sk_score_deputy(w, d);
        if (w->sample) sk_write_row(w, d);
        if (d->out.flags & SK_OUT_BEACON) w->sent[d->number] = d->out.beacon;
        w->sent[d->number].deputy = d->out.flags & SK_OUT_BEACON ? d->number : 0;
        d->has_news = d->out.events || d->out.pulse.on_time_us || (d->out.flags & SK_OUT_CLOSE_LATCH) || d->status;
        if (d->pushed) sk_fly_pushed(w, d);
        if (d->has_news) sk_thruster_command(w, d);
        if (d->condition.stuck_open || (d->valve.end_us > now_us && d->valve.start_us < w->end_us))
            sk_thruster_fly(w, d);
        if (d->has_news) w->stirs[block] |= STIR_NEWS;
        if ((d->out.flags & SK_OUT_BEACON) && d->out.beacon.flags) w->stirs[block] |= STIR_BEACON_FLAGS;
    }
    if (block == 0) sk_chief_fly(w);
}

SK_KERNEL void sk_tick_watch(sk_world *w, uint32_t block)
{
    EACH_DEPUTY (d) {
        sk_watch(w, d);
        if (d->breached) w->stirs[block] |= STIR_NEWS;
    }
}

static void finish(sk_world *w)
{
    w->progress.status = SK_FINISHED;
    face_now(w);
    for (uint32_t k = 1; k < w->bodies; k++) {
        locate(w, &w->deputies[k]);
        sk_write_row(w, &w->deputies[k]);
    }
    sk_close_sample(w);
}

void sk_tick_end(sk_world *w)
{
    if (!w->config.external_chief && sk_chief_step(&w->chief, &w->chief_params, &w->chief_in))
        sk_world_announce(w, &w->chief.announcement);
    if (w->survey) sk_survey_close(w);
    unsigned stirs = 0;
    for (uint32_t block = 0; block < w->blocks; block++) {
        if (!w->stirs[block]) continue;
        stirs |= w->stirs[block];
        w->stirs[block] = 0;
        EACH_DEPUTY (d)
            if (d->has_news || d->breached) sk_collect(w, d);
    }
    if (w->sample) sk_close_sample(w);
    sk_crosslink_turn(w, stirs & STIR_BEACON_FLAGS);

    body_block *spent = w->now;
    w->now = w->next;
    w->next = spent;
    memcpy(w->chief_now, w->chief_next, sizeof w->chief_now);
    w->progress.time_us = w->end_us;
    w->tick++;
    if (w->progress.status == SK_RUNNING && w->end_us == w->config.duration_us) finish(w);
}

void sk_world_sense(sk_world *w)
{
    sk_tick_begin(w);
    for (uint32_t block = 0; block < w->blocks; block++) sk_tick_think(w, block);
}

void sk_world_advance(sk_world *w)
{
    for (uint32_t block = 0; block < w->blocks; block++) sk_tick_move(w, block);
    for (uint32_t block = 0; block < w->blocks; block++) sk_tick_watch(w, block);
    sk_tick_end(w);
}
