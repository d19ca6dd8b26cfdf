/* All that crosses between a deputy's flight software and its hardware in one tick; hal/records.py is the same
 * in Python. Every flight struct has fixed-width fields, no pointers and no hidden padding, so its bytes mean
 * the same on the host and on a board. */
#ifndef SK_HAL_H
#define SK_HAL_H

#include <stdint.h>

#define SK_MAX_BEACONS 8
#define SK_CHANNELS 12

enum { SK_MODE_ACQUIRE, SK_MODE_KEEP, SK_MODE_COAST, SK_MODE_RECOVER, SK_MODE_ADRIFT, SK_MODE_PASSIVE };
enum { SK_CAUSE_KEEP, SK_CAUSE_AVOID, SK_CAUSE_FOLLOW };

enum { /* sk_outputs.events */
       SK_EVENT_MODE = 1,
       SK_EVENT_RESTART = 2,
       SK_EVENT_FIX_REJECTED = 4,
       SK_EVENT_KICK = 8,
       SK_EVENT_THRUST_MISSING = 16,
       SK_EVENT_THRUST_RESCALED = 32,
       SK_EVENT_THRUSTER_DEAD = 64,
       SK_EVENT_VALVE_STUCK = 128,
       SK_EVENT_TANK_EMPTY = 256,
       SK_EVENT_CONFLICT = 512,
       SK_EVENT_PLAN_FAILED = 1024,
       SK_EVENT_FILTER_RESTART = 2048,
       SK_EVENT_CYCLE_SLIP = 4096
};

enum { /* sk_inputs.flags */
       SK_IN_CHIEF = 1,
       SK_IN_BASELINE = 2,
       SK_IN_BASELINE_RATE = 4,
       SK_IN_ANNOUNCEMENT = 8,
       SK_IN_LATCH_CLOSED = 16,
       SK_IN_REPORT_WANTED = 32,
       SK_IN_RESET = 64
};

enum { SK_OUT_BEACON = 1, SK_OUT_REPORT = 2, SK_OUT_CLOSE_LATCH = 4, SK_OUT_TRIGGER = 8, SK_OUT_INTEGERS = 16 };
enum { SK_BEACON_DISPLACED = 1, SK_BEACON_ADRIFT = 2 };
enum { SK_REASON_LEAD_ASIDE, SK_REASON_ORBIT_RAISE };

typedef struct {
    int64_t start_us;
    uint32_t on_time_us;      /* zero: no pulse */
    int32_t direction_q30[3]; /* unit vector, Hill frame */
} sk_pulse;

typedef struct {
    int64_t time_us;
    float state[6];           /* Hill frame, m and m/s */
    float position_sigma_m;   /* 3-D RMS */
    float velocity_sigma_m_s; /* 3-D RMS */
    uint32_t deputy;
    uint32_t flags;
} sk_beacon;

#define SK_ANNOUNCED_BURN_US 1000000

typedef struct {
    int64_t centre_us; /* the chief's burn lasts SK_ANNOUNCED_BURN_US */
    float delta_v_m_s[3];
    uint32_t reason;
} sk_announcement;

/* One receiver channel's raw measurements of one GPS satellite. */
typedef struct {
    double code_m, phase_m;
    float satellite_m[3]; /* inertial, from the ephemeris */
    uint32_t prn;
} sk_observation;

/* The whole cycles in deputy minus chief phase, by place among the deputy's observations, up to a common constant. */
typedef struct {
    int32_t cycles[SK_CHANNELS];
    uint32_t fixed; /* a bit each */
    uint32_t spare;
} sk_integers;

typedef struct {
    double state[6];       /* Hill frame */
    double covariance[21]; /* lower triangle, by rows */
} sk_report;

typedef struct {
    int64_t time_us;
    uint32_t flags;
    float propellant_kg; /* the tank gauge */
    double chief[6];     /* inertial */
    double baseline[6];  /* deputy minus chief, inertial axes */
    sk_announcement announcement;
    uint32_t beacon_count;
    uint16_t own_count, chief_count; /* of observations */
    sk_beacon beacons[SK_MAX_BEACONS];
    sk_observation own[SK_CHANNELS], chiefs[SK_CHANNELS]; /* the chief's come by crosslink */
} sk_inputs;

typedef struct {
    uint32_t events;
    uint8_t flags;
    uint8_t mode;
    uint8_t cause; /* of the pulse */
    uint8_t spare;
    sk_pulse pulse;
    sk_beacon beacon;     /* meaningful with SK_OUT_BEACON */
    sk_report report;     /* meaningful with SK_OUT_REPORT */
    sk_integers integers; /* meaningful with SK_OUT_INTEGERS: the solution is fixed */
} sk_outputs;

#endif
