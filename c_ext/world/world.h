/* The world's insides, shared by its parts.
 *
 * A function that takes a deputy writes to that deputy alone and reads only the `now` states and last tick's
 * beacons, so deputies can be shared among threads in any way with the same result. */
#ifndef WORLD_H
#define WORLD_H

#include <stddef.h>

#include "dynamics.h"
#include "guidance.h"
#include "orbit.h"
#include "random.h"
#include "sk_world.h"

#define CACHE_LINE 64
#define MAX_WATCHED 48
#define NEES_EVERY 13 /* ticks; prime, so that the samples do not lock to the control period */

typedef struct {
    double outlier_probability, outlier_m, loss_probability, thrust_factor;
    int64_t slip_every_us, slips_from_us;
    uint8_t outage, thruster_dead, stuck_open, dead, reset;
    uint8_t excused; /* it has had a fault that lets it drift without that being a divergence */
} condition;

typedef struct {
    int64_t start_us, end_us;
    double direction[3]; /* Hill frame, with this pulse's pointing error */
    double thrust_n;
    uint32_t cause;
} valve;

typedef struct {
    double multipath_m;
    int32_t cycles;
    uint32_t satellite;
} tracking;

typedef struct {
    tracking channels[SK_CHANNELS];
    double clock_m;
    uint64_t stream;
    uint32_t count;
} receiver;

typedef struct __attribute__((aligned(CACHE_LINE))) {
    char lead[CACHE_LINE - offsetof(sk_exec, nav.x) % CACHE_LINE]; /* so that no vector of the filter straddles lines */
    sk_exec exec;
    sk_outputs out;
    sk_slot slot;
    sk_score score;
    condition condition;
    valve valve;
    double relative[6]; /* true deputy minus chief, now */
    double bias[3];
    double dry_mass_kg, drag_area_m2;
    double nav_error[3], nav_sigma[3];
    double least_m, least_to_chief_m; /* since the last sample */
    double nearest_m, to_chief_m;     /* at the last survey */
    double delta_v_since_survey_m_s;
    uint64_t white, correlated, thrust, outlier, crosslink; /* random streams */
    int64_t blind_until_us, released_tick;
    sk_log_entry breach; /* the worst one begun this tick */
    uint32_t number, status;
    uint32_t neighbours[SK_MAX_BEACONS], ranked_count, neighbour_count; /* the last is how many it hears */
    uint32_t watched_count;                                             /* over MAX_WATCHED: watch everyone */
    uint32_t watched[MAX_WATCHED];
    double push[3];
    uint8_t external, docked, pushed, latch_closed, latch_moved, breached, has_news;
    double float_s; /* since the last fixed epoch, counting those with observations */
    int observed;
    receiver receiver;
    sk_inputs in; /* of an external deputy */
} deputy;

/* What happened in a block this tick. Most ticks it is nothing, and the tick's end need not visit the block's
 * deputies, which may be in another core's cache. */
enum { STIR_NEWS = 1, STIR_BEACON_FLAGS = 2 };

struct sk_world {
    sk_world_config config;
    sk_params flight;
    sk_chief_params chief_params;
    sk_progress progress;
    sk_records records;
    ziggurat normal;

    uint32_t bodies, blocks;
    deputy *deputies;        /* by body number; the first is unused */
    body_block *now, *next;  /* deputy k is lane (k - 1) % LANES of block (k - 1) / LANES */
    double *ballistic;       /* likewise */
    sk_beacon *sent, *heard; /* this tick's and last tick's, by body number; deputy 0 means silence */
    uint8_t *stirs;          /* by block */
    uint32_t *adrift, adrift_count;
    double chief_now[6], chief_next[6], chief_ballistic, chief_push[3];

    sk_fault *faults;
    uint32_t fault_count;
    int64_t next_fault_us;

    sk_chief chief;
    sk_inputs chief_in;
    sk_announcement burn;
    receiver chief_receiver;
    double satellites_m[SK_MAX_SATELLITES][3];
    uint64_t chief_stream;
    int announcing;

    sk_air air, *air_nodes;
    int64_t air_start_us;

    /* This tick. */
    int64_t tick, end_us, next_row_us, surveyed_us, array_blind_until_us;
    sk_frame frame;
    pattern_phase phase;
    double bias_decay, bias_kick_m, closest_m, closest_to_chief_m, most_slip_m_s;
    int survey, any_displaced, sample, score_navigation;
};

static inline double *lane(body_block *blocks, uint32_t number, int component)
{
    return &blocks[(number - 1) / LANES].state[component][(number - 1) % LANES];
}

static inline void load(body_block *blocks, uint32_t number, double state[6])
{
    for (int i = 0; i < 6; i++) state[i] = *lane(blocks, number, i);
}

static inline void store(body_block *blocks, uint32_t number, const double state[6])
{
    for (int i = 0; i < 6; i++) *lane(blocks, number, i) = state[i];
}

static inline int powered(const deputy *d) { return !d->condition.dead && !d->docked; }

static inline void true_frame(const sk_world *world, const double chief[6], sk_frame *frame)
{
    double acceleration[3];
    sk_true_gravity(&world->config.earth, chief, acceleration);
    hill_frame(chief, acceleration, frame);
}

static inline void log_entry(sk_world *world, uint32_t body, uint32_t kind, uint32_t code, uint32_t other, double value)
{
    sk_log_entry entry = {world->progress.time_us, value, body, kind, code, other};
    world->records.log[world->records.log_count++] = entry;
}

void sk_faults_apply(sk_world *world);

void sk_gps_move(sk_world *world);
uint16_t sk_gps_observe(const sk_world *world, receiver *rx, const double position[3], sk_observation *observations);
void sk_gps_slip(receiver *rx, uint64_t *stream);
int sk_gps_is_wrong(const receiver *own, const receiver *chief, const sk_integers *integers);

void sk_sense_chief(sk_world *world);
void sk_sense(sk_world *world, deputy *d, sk_inputs *in);
void sk_crosslink_turn(sk_world *world, int any_flagged);

void sk_thruster_command(sk_world *world, deputy *d);
void sk_thruster_fly(sk_world *world, deputy *d);
void sk_fly_pushed(sk_world *world, deputy *d);
void sk_chief_fly(sk_world *world);

int sk_survey_is_due(sk_world *world);
void sk_survey(sk_world *world, deputy *d);
void sk_survey_close(sk_world *world);
void sk_watch(sk_world *world, deputy *d);
int sk_survey_is_outrun(const deputy *d);

void sk_score_deputy(sk_world *world, deputy *d);
void sk_write_row(sk_world *world, deputy *d);
void sk_close_sample(sk_world *world);
void sk_collect(sk_world *world, deputy *d);

/* A tick is begin, think (per block), move (per block), watch (per deputy), end. */
void sk_tick_begin(sk_world *world);
void sk_tick_think(sk_world *world, uint32_t block);
void sk_tick_move(sk_world *world, uint32_t block);
void sk_tick_watch(sk_world *world, uint32_t block);
void sk_tick_end(sk_world *world);

#endif
