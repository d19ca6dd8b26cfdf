/* True distances, between ticks too.
 *
 * Every few minutes a survey lists, for each deputy, its nearest neighbours (for the crosslink) and the deputies
 * that could come close enough to matter before the next survey. Only those, and the chief, are watched each
 * tick. A burn or kick that could outrun the list brings the next survey forward. */
#include "kernel.h"
#include "world.h"

#define SURVEY_US 300000000
#define BUSY_SURVEY_US 60000000 /* while a deputy is out of its slot, its neighbours change quickly */
#define BURN_ALLOWANCE_M 0.5    /* for each of a pair */
#define ARC_PIECES 16

int sk_survey_is_due(sk_world *w)
{
    int64_t now_us = w->progress.time_us;
    if (!w->survey && now_us - w->surveyed_us < (w->any_displaced ? BUSY_SURVEY_US : SURVEY_US)) return 0;
    w->surveyed_us = now_us;
    return 1;
}

int sk_survey_is_outrun(const deputy *d) { return d->delta_v_since_survey_m_s * seconds(SURVEY_US) > BURN_ALLOWANCE_M; }

static inline void rank_neighbour(deputy *d, double distances[], uint32_t room, uint32_t other, double distance)
{
    uint32_t place = d->neighbour_count < room ? d->neighbour_count++ : room - 1;
    for (; place > 0 && distances[place - 1] > distance; place--) {
        distances[place] = distances[place - 1];
        d->neighbours[place] = d->neighbours[place - 1];
    }
    distances[place] = distance;
    d->neighbours[place] = other;
}

static inline void watch_also(deputy *d, uint32_t other)
{
    if (d->watched_count < MAX_WATCHED) d->watched[d->watched_count] = other;
    d->watched_count++;
}

SK_KERNEL void sk_survey(sk_world *w, deputy *d)
{
    const uint32_t wanted = w->config.sensors.neighbours, room = wanted > 0 ? wanted : 1;
    const double tick_s = seconds(w->config.tick_us), span_s = seconds(SURVEY_US) + tick_s,
                 r2 = dot(w->chief_now, w->chief_now);
    const double tide = 1.25 * w->config.earth.mu_m3_s2 / (r2 * sqrt(r2)) * square(span_s);
    const double thrust = w->config.thruster.thrust_n * (1 + w->config.thruster.magnitude_error) / d->dry_mass_kg;
    const double matters =
        greater(w->config.limits.safety_m, w->closest_m) + 2 * BURN_ALLOWANCE_M + thrust * square(tick_s);
    double own[6], distances[SK_MAX_BEACONS], farthest = INFINITY;
    load(w->now, d->number, own);
    d->neighbour_count = d->watched_count = 0;
    d->delta_v_since_survey_m_s = 0;
    for (uint32_t block = 0; block < w->blocks; block++) {
        double distance[LANES], least[LANES];
        int any = 0;
        for (int l = 0; l < LANES; l++) {
            double apart[6];
            for (int i = 0; i < 6; i++) apart[i] = w->now[block].state[i][l] - own[i];
            double travel = (fabs(apart[3]) + fabs(apart[4]) + fabs(apart[5])) * span_s;
            distance[l] = norm(apart);
            least[l] = distance[l] - travel - tide * (distance[l] + travel);
            any |= (distance[l] < farthest) | (least[l] < matters);
        }
        for (uint32_t l = 0, other = block * LANES + 1; any && l < LANES && other < w->bodies; l++, other++) {
            if (other == d->number || w->deputies[other].docked) continue;
            if (other < d->number && least[l] < matters) watch_also(d, other);
            if (distance[l] >= farthest) continue;
            rank_neighbour(d, distances, room, other, distance[l]);
            if (d->neighbour_count == room) farthest = distances[room - 1];
        }
    }
    d->nearest_m = d->neighbour_count > 0 && !d->docked ? distances[0] : INFINITY;
    int listed = d->neighbour_count == 0 || d->neighbours[0] > d->number;
    for (uint32_t k = 0; !listed && k < d->watched_count && k < MAX_WATCHED; k++)
        listed = d->watched[k] == d->neighbours[0];
    if (!listed) watch_also(d, d->neighbours[0]);
    if (wanted == 0) d->neighbour_count = 0;
}

/* The least distance on the cubic through both ends' positions and velocities. */
static double least_on_arc(const double from[6], const double to[6], double h)
{
    double before[3] = {from[0], from[1], from[2]}, after[3], point[3], least2 = INFINITY;
    for (int piece = 1; piece <= ARC_PIECES; piece++) {
        double t = (double)piece / ARC_PIECES, u = 1 - t;
        for (int i = 0; i < 3; i++)
            after[i] = u * u * ((1 + 2 * t) * from[i] + t * h * from[3 + i]) +
                       t * t * ((1 + 2 * u) * to[i] - u * h * to[3 + i]);
        least2 = lesser(least2, nearest_on_segment(before, after, point));
        for (int i = 0; i < 3; i++) before[i] = after[i];
    }
    return sqrt(least2);
}

static void count_breach(sk_world *w, deputy *d, uint32_t other, double before_m, double least_m)
{
    const sk_limits *limits = &w->config.limits;
    double safety = other ? limits->safety_m : limits->chief_safety_m,
           contact = other ? limits->contact_m : limits->chief_contact_m;
    int new_pair = w->tick == d->released_tick || (other && w->tick == w->deputies[other].released_tick);
    int violation = least_m < safety && (before_m >= safety || new_pair);
    int touch = least_m < contact && (before_m >= contact || new_pair);
    d->score.violations += violation;
    d->score.contacts += touch;
    if (touch || (violation && !d->breached)) {
        sk_log_entry entry = {
            w->progress.time_us, least_m, d->number, touch ? SK_LOG_CONTACT : SK_LOG_VIOLATION, 0, other};
        d->breach = entry;
        d->breached = 1;
    }
}

static inline void watch_pair(sk_world *w, deputy *d, uint32_t other, const double own[2][6], const double theirs[2][6])
{
    double *record = other ? &d->least_m : &d->least_to_chief_m, h = seconds(w->end_us - w->progress.time_us);
    double safety = other ? w->config.limits.safety_m : w->config.limits.chief_safety_m, from[6], to[6], point[3];
    for (int i = 0; i < 6; i++) from[i] = theirs[0][i] - own[0][i], to[i] = theirs[1][i] - own[1][i];
    double chord = sqrt(nearest_on_segment(from, to, point));
    double bow = 0.25 * h * (fabs(to[3] - from[3]) + fabs(to[4] - from[4]) + fabs(to[5] - from[5]));
    /* The chord is within `bow` of the path: a few millimetres unless one of the pair is thrusting. */
    double least = bow > 1e-4 * chord + 1e-3 || chord - bow < safety ? least_on_arc(from, to, h) : chord;
    *record = lesser(*record, least);
    if (least < safety) count_breach(w, d, other, norm(from), least);
}

SK_KERNEL void sk_watch(sk_world *w, deputy *d)
{
    double own[2][6], theirs[2][6];
    int everyone = d->watched_count > MAX_WATCHED;
    if (d->docked) {
        store(w->next, d->number, w->chief_next);
        return;
    }
    load(w->now, d->number, own[0]);
    load(w->next, d->number, own[1]);
    for (int i = 0; i < 6; i++) theirs[0][i] = w->chief_now[i], theirs[1][i] = w->chief_next[i];
    watch_pair(w, d, 0, (const double(*)[6])own, (const double(*)[6])theirs);
    for (uint32_t k = 0; k < (everyone ? d->number - 1 : d->watched_count); k++) {
        uint32_t other = everyone ? k + 1 : d->watched[k];
        if (everyone && w->deputies[other].docked) continue;
        load(w->now, other, theirs[0]);
        load(w->next, other, theirs[1]);
        watch_pair(w, d, other, (const double(*)[6])own, (const double(*)[6])theirs);
    }
    d->score.least_m = lesser(d->score.least_m, d->least_m);
    d->score.least_to_chief_m = lesser(d->score.least_to_chief_m, d->least_to_chief_m);
}
