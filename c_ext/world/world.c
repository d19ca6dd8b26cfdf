/* Making a world, and looking into it. */
#define _POSIX_C_SOURCE 200809L
#include "world.h"

#include <stdlib.h>

#include "exact.h"

#define ROWS_PER_CHUNK 65536
#define ENTRIES_PER_CHUNK 65536

/* Like calloc, but on cache lines of its own, which threads then do not share by accident. */
static void *lines_for(size_t count, size_t size)
{
    size_t bytes = (count * size / CACHE_LINE + 1) * CACHE_LINE;
    void *memory;
    return posix_memalign(&memory, CACHE_LINE, bytes) == 0 ? memset(memory, 0, bytes) : NULL;
}

static int allocate(sk_world *w)
{
    sk_records *r = &w->records;
    r->sample_room = ROWS_PER_CHUNK / w->bodies + 3;
    r->command_room = ENTRIES_PER_CHUNK + 2 * w->bodies;
    r->log_room = ENTRIES_PER_CHUNK + 2 * (w->bodies + w->fault_count);
    return (w->deputies = lines_for(w->bodies, sizeof *w->deputies)) &&
           (w->now = lines_for(w->blocks, sizeof *w->now)) && (w->next = lines_for(w->blocks, sizeof *w->next)) &&
           (w->ballistic = lines_for(w->blocks * LANES, sizeof(double))) &&
           (w->sent = lines_for(w->bodies, sizeof *w->sent)) && (w->heard = lines_for(w->bodies, sizeof *w->heard)) &&
           (w->stirs = lines_for(w->blocks, 1)) && (w->adrift = calloc(w->bodies, sizeof *w->adrift)) &&
           (w->faults = calloc(w->fault_count + 1, sizeof *w->faults)) &&
           (w->air_nodes = calloc(SK_AIR_NODES, sizeof *w->air_nodes)) &&
           (r->samples = calloc(r->sample_room, sizeof *r->samples)) &&
           (r->rows = calloc(r->sample_room * w->bodies, sizeof *r->rows)) &&
           (r->commands = calloc(r->command_room, sizeof *r->commands)) &&
           (r->log = calloc(r->log_room, sizeof *r->log));
}

void sk_world_free(sk_world *w)
{
    void *owned[] = {w->deputies,
                     w->now,
                     w->next,
                     w->ballistic,
                     w->sent,
                     w->heard,
                     w->stirs,
                     w->adrift,
                     w->faults,
                     w->air_nodes,
                     w->records.samples,
                     w->records.rows,
                     w->records.commands,
                     w->records.log,
                     w};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) free(owned[i]);
}

static void place_deputy(sk_world *w, uint32_t number, const sk_body *body)
{
    deputy *d = &w->deputies[number];
    uint64_t seed = w->config.seed;
    d->number = number;
    d->external = body->external != 0;
    d->slot = body->slot;
    d->dry_mass_kg = body->dry_mass_kg;
    d->drag_area_m2 = body->drag_area_m2;
    d->score.propellant_kg = body->propellant_kg;
    d->score.least_m = d->score.least_to_chief_m = d->least_m = d->least_to_chief_m = INFINITY;
    d->condition.thrust_factor = 1;
    d->valve.direction[1] = 1;
    d->valve.thrust_n = w->config.thruster.thrust_n;
    d->white = stream_for(seed, number, SK_STREAM_WHITE);
    d->correlated = stream_for(seed, number, SK_STREAM_CORRELATED);
    d->thrust = stream_for(seed, number, SK_STREAM_THRUST);
    d->outlier = stream_for(seed, number, SK_STREAM_OUTLIER);
    d->crosslink = stream_for(seed, number, SK_STREAM_CROSSLINK);
    d->receiver.stream = stream_for(seed, number, SK_STREAM_RECEIVER);
    for (int i = 0; i < 3; i++) {
        d->bias[i] = w->config.sensors.correlated_m * next_normal(&w->normal, &d->correlated);
        d->nav_error[i] = d->nav_sigma[i] = NAN;
    }
    sk_exec_init(&d->exec, number, &body->slot);
    store(w->now, number, body->state);
    w->ballistic[number - 1] = body->drag_area_m2 / (body->dry_mass_kg + body->propellant_kg);
}

sk_world *sk_world_new(const sk_world_config *config, const sk_body *bodies, const sk_fault *faults,
                       uint32_t fault_count, const sk_params *flight, const sk_chief_params *chief)
{
    sk_world *w = calloc(1, sizeof *w);
    if (!w) return NULL;
    w->config = *config;
    w->flight = *flight;
    w->chief_params = *chief;
    w->bodies = config->deputies + 1;
    w->blocks = (config->deputies + LANES - 1) / LANES;
    w->fault_count = fault_count;
    if (!allocate(w)) {
        sk_world_free(w);
        return NULL;
    }
    for (uint32_t i = 0; i < fault_count; i++) w->faults[i] = faults[i];
    sk_ziggurat_init(&w->normal);
    sk_chief_init(&w->chief, chief);
    w->air = config->air;
    w->air_start_us = -1;
    w->survey = 1;
    w->closest_m = w->closest_to_chief_m = INFINITY;
    w->chief_stream = stream_for(config->seed, 0, SK_STREAM_WHITE);
    w->chief_receiver.stream = stream_for(config->seed, 0, SK_STREAM_RECEIVER);
    w->chief_ballistic = bodies[0].drag_area_m2 / (bodies[0].dry_mass_kg + bodies[0].propellant_kg);
    w->bias_decay = exact_exp(-seconds(config->tick_us) / config->sensors.correlated_s);
    w->bias_kick_m = config->sensors.correlated_m * sqrt(1 - square(w->bias_decay));
    memcpy(w->chief_now, bodies[0].state, sizeof w->chief_now);
    for (uint32_t k = 1; k <= w->blocks * LANES; k++) {
        if (k < w->bodies)
            place_deputy(w, k, &bodies[k]);
        else
            store(w->now, k, bodies[0].state); /* a spare lane only has to stay finite */
    }
    return w;
}

void sk_world_set_air(sk_world *world, int64_t start_us, const sk_air *nodes)
{
    world->air_start_us = start_us;
    memcpy(world->air_nodes, nodes, SK_AIR_NODES * sizeof *nodes);
}

const sk_inputs *sk_world_inputs(sk_world *world, uint32_t body)
{
    if (body == 0) return &world->chief_in;
    return powered(&world->deputies[body]) ? &world->deputies[body].in : NULL;
}

sk_outputs *sk_world_outputs(sk_world *world, uint32_t number) { return &world->deputies[number].out; }

int sk_world_records_full(const sk_world *world)
{
    const sk_records *r = &world->records;
    return r->sample_count + 2 > r->sample_room || r->command_count >= ENTRIES_PER_CHUNK ||
           r->log_count >= ENTRIES_PER_CHUNK;
}

sk_records *sk_world_records(sk_world *world) { return &world->records; }

const sk_progress *sk_world_progress(const sk_world *world) { return &world->progress; }

const sk_score *sk_world_score(const sk_world *world, uint32_t number) { return &world->deputies[number].score; }

void sk_world_state(const sk_world *world, uint32_t body, double state[6])
{
    if (body == 0)
        memcpy(state, world->chief_now, sizeof world->chief_now);
    else
        load(world->now, body, state);
}

void sk_world_states(const sk_world *world, double *states)
{
    for (uint32_t k = 0; k < world->bodies; k++) sk_world_state(world, k, states + 6 * k);
}

void sk_world_push(sk_world *world, const double *push_m_s2)
{
    memcpy(world->chief_push, push_m_s2, sizeof world->chief_push);
    for (uint32_t k = 1; k < world->bodies; k++) {
        deputy *d = &world->deputies[k];
        memcpy(d->push, push_m_s2 + 3 * k, sizeof d->push);
        d->pushed = dot(d->push, d->push) != 0;
    }
}

void sk_world_dock(sk_world *world, uint32_t number)
{
    world->deputies[number].docked = 1;
    store(world->now, number, world->chief_now);
    world->survey = 1;
}

void sk_world_release(sk_world *world, uint32_t number, const double hill[6])
{
    double state[6];
    sk_frame frame;
    true_frame(world, world->chief_now, &frame);
    from_hill(&frame, hill, state);
    for (int i = 0; i < 6; i++) state[i] += world->chief_now[i];
    store(world->now, number, state);
    world->deputies[number].docked = 0;
    world->deputies[number].released_tick = world->tick;
    world->survey = 1;
}
