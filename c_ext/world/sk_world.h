/* The simulated sky: bodies, thrusters, sensors, faults, and the scoring of what truly happened.
 * Body 0 is the chief. A deputy's flight software runs here, in C, unless it is marked external. */
#ifndef SK_WORLD_H
#define SK_WORLD_H

#include "sk_chief.h"
#include "sk_dynamics.h"
#include "sk_exec.h"

#define SK_AIR_NODES 721
#define SK_AIR_NODE_US 60000000
#define SK_MAX_SATELLITES 64

enum {
    SK_FAULT_GNSS_OUTAGE,
    SK_FAULT_GNSS_OUTLIERS,
    SK_FAULT_CROSSLINK_LOSS,
    SK_FAULT_THRUSTER_DEAD,
    SK_FAULT_THRUSTER_STUCK_OPEN,
    SK_FAULT_THRUST_BIAS,
    SK_FAULT_KICK,
    SK_FAULT_RESET,
    SK_FAULT_DEAD,
    SK_FAULT_CYCLE_SLIPS
};
enum { SK_TOWARD_NEAREST = -1, SK_TOWARD_DIRECTION = -2 };
enum { SK_RUNNING, SK_FINISHED, SK_DIVERGED, SK_REENTERED };
enum { SK_LOG_FLIGHT, SK_LOG_FAULT, SK_LOG_FAULT_OVER, SK_LOG_VIOLATION, SK_LOG_CONTACT, SK_LOG_ANNOUNCED };
enum { SK_COMMAND_LATCH = 3 }; /* sk_command.cause, after the causes of pulses */

typedef struct {
    int64_t start_us, end_us;
    double size; /* m, m/s, a fraction or seconds, by kind */
    double probability;
    double direction[3]; /* of a kick, Hill frame */
    int32_t kind;
    int32_t deputy; /* 0: every deputy */
    int32_t toward;
    int32_t spare;
} sk_fault;

typedef struct {
    double thrust_n, exhaust_m_s;
    double magnitude_error, pointing_error_rad; /* half-widths of uniform errors */
    int64_t min_on_us, slew_us;
} sk_thruster;

typedef struct {
    double white_m, correlated_m, correlated_s, velocity_m_s;
    double white_per_m; /* more white noise, in proportion to the baseline */
    double chief_position_m, chief_velocity_m_s;
    uint32_t assumed;
    uint32_t neighbours; /* beacons from the nearest; the rest of the room goes to deputies adrift */
} sk_sensors;

typedef struct {
    double semi_major_axis_m, eccentricity, inclination_rad, perigee_rad;
    double node_rad, node_rate_rad_s, mean_anomaly_rad, mean_motion_rad_s; /* inertial, at time zero */
    uint32_t prn;
    uint32_t spare;
} sk_satellite;

typedef struct {
    double code_m, phase_m; /* white, in each receiver; its multipath is the sensors' correlated error */
    double ionosphere_m;    /* overhead */
    double mask_sine;
    uint32_t channels;
    uint32_t count; /* zero: the receivers give baseline fixes instead */
    sk_satellite satellites[SK_MAX_SATELLITES];
} sk_gps;

typedef struct {
    double safety_m, contact_m, chief_safety_m, chief_contact_m;
    double divergence_m; /* zero: never */
} sk_limits;

typedef struct {
    uint64_t seed;
    int64_t tick_us, duration_us, settle_us, row_every_us;
    sk_earth earth;
    sk_air air; /* no air if its scale height is zero */
    sk_thruster thruster;
    sk_sensors sensors;
    sk_gps gps;
    sk_limits limits;
    uint32_t deputies;
    uint16_t external_chief;
    uint16_t slotless; /* the slots are only where the deputies start */
} sk_world_config;

typedef struct {
    double state[6];                                 /* inertial */
    double dry_mass_kg, propellant_kg, drag_area_m2; /* the area includes the drag coefficient */
    sk_slot slot;
    uint32_t external;
    uint32_t spare;
} sk_body;

/* A deputy's running sums, from the settling time on unless marked "ever". */
typedef struct {
    double error2_m2, worst_error_m, ticks;
    double delta_v_m_s[3]; /* by cause */
    double nav_position2_m2, nav_velocity2_m2_s2, nees, reports;
    double epochs_fixed, epochs_wrong;
    double longest_float_s;                  /* ever: with observations but no fix */
    double blind_s;                          /* slewing or burning */
    double total_delta_v_m_s, propellant_kg; /* ever */
    double pulses[3];                        /* ever, by cause */
    double violations, contacts;             /* ever, with lower-numbered bodies */
    double least_m, least_to_chief_m;        /* ever; the first to lower-numbered deputies */
} sk_score;

typedef struct {
    double state[6], hill[3], slot_error[3], nav_error[3], nav_sigma[3];
    double delta_v_m_s, propellant_kg, mode;
} sk_row;

typedef struct {
    double time_s, least_m, least_to_chief_m; /* since the sample before */
} sk_sample;

typedef struct {
    int64_t time_us;
    sk_pulse pulse;
    uint32_t deputy, cause;
} sk_command;

typedef struct {
    int64_t time_us;
    double value;
    uint32_t body, kind;
    uint32_t code;  /* flight events, the fault's index, or the reason for a burn */
    uint32_t other; /* the mode, or the other body */
} sk_log_entry;

/* Filled by the world, and emptied by its owner, who resets the counts. */
typedef struct {
    sk_sample *samples;
    sk_row *rows; /* deputies + 1 for each sample */
    sk_command *commands;
    sk_log_entry *log;
    uint32_t sample_count, command_count, log_count;
    uint32_t sample_room, command_room, log_room;
} sk_records;

typedef struct {
    int64_t time_us;
    double array_blind_s; /* some deputy was slewing or burning */
    double chief_delta_v_m_s;
    uint32_t status;
    uint32_t culprit;
    uint32_t chief_burns[2]; /* by reason */
} sk_progress;

void sk_satellite_position(const sk_satellite *satellite, double time_s, double position[3]);

typedef struct sk_world sk_world;

/* Copies everything. Returns NULL if memory is short. */
sk_world *sk_world_new(const sk_world_config *config, const sk_body *bodies, const sk_fault *faults,
                       uint32_t fault_count, const sk_params *flight, const sk_chief_params *chief);
void sk_world_free(sk_world *world);

/* Air that varies along the chief's track: SK_AIR_NODES values, SK_AIR_NODE_US apart from start_us. */
void sk_world_set_air(sk_world *world, int64_t start_us, const sk_air *nodes);

/* Flies whole ticks until until_us, the end, a failure, or the records are full. No body may be external. */
void sk_world_run(sk_world *world, int64_t until_us, uint32_t threads);

/* One tick in two halves. Between them the owner steps each external body. */
void sk_world_sense(sk_world *world);
void sk_world_advance(sk_world *world);
const sk_inputs *sk_world_inputs(sk_world *world, uint32_t body); /* NULL while its computer has no power */
sk_outputs *sk_world_outputs(sk_world *world, uint32_t deputy);
void sk_world_announce(sk_world *world, const sk_announcement *announcement); /* by an external chief */

/* For actuators and launchers that are modelled outside; call these between ticks or before sk_world_advance. */
void sk_world_push(sk_world *world, const double *push_m_s2); /* three inertial components a body, until changed */
void sk_world_dock(sk_world *world, uint32_t deputy);         /* it rides in the chief, unpowered and unwatched */
void sk_world_release(sk_world *world, uint32_t deputy, const double hill[6]); /* between ticks only */

int sk_world_records_full(const sk_world *world);
sk_records *sk_world_records(sk_world *world);
const sk_progress *sk_world_progress(const sk_world *world);
const sk_score *sk_world_score(const sk_world *world, uint32_t deputy);
void sk_world_state(const sk_world *world, uint32_t body, double state[6]);
void sk_world_states(const sk_world *world, double *states); /* six a body */

#endif
