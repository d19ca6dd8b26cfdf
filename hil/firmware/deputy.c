#include "deputy.h"

#include <string.h>

#include "records.h"
#include "supervisor.h"

static sk_params flight_params;
static sk_exec flight_exec;
static sk_pwm path_pwm; /* for a flight loop that runs on the host */
static sk_inputs inputs;
static sk_outputs outputs;

static struct {
    size_t loaded_bytes;
    uint32_t cycles_per_us, pulses;
    uint8_t started, paced;
} state;

void deputy_unload(uint32_t cycle_hz)
{
    board_valve_close();
    memset(&state, 0, sizeof state);
    state.cycles_per_us = cycle_hz / 1000000u;
}

uint32_t deputy_pulses(void) { return state.pulses; }

static int take(const frame *request, void *fields, size_t size)
{
    if (request->length != size) return 0;
    memcpy(fields, request->payload, size);
    return 1;
}

static int give(reply *answer, const void *fields, size_t size)
{
    memcpy(answer->bytes, fields, size);
    answer->length = size;
    return ACCEPTED;
}

/* In lockstep the wall clock means nothing, so the pin shows the pulse at once, at its true width. */
static void arm(const sk_pulse *pulse, int64_t now_us, uint32_t spent_us)
{
    if (pulse->on_time_us == 0 || pulse->start_us < now_us || supervisor_link_is_lost()) return;
    uint64_t delay_us = state.paced ? (uint64_t)pulse->start_us - (uint64_t)now_us : 0;
    delay_us -= delay_us < spent_us ? delay_us : spent_us;
    if (delay_us >= UINT32_MAX - pulse->on_time_us) return;
    board_valve_arm((uint32_t)delay_us, pulse->on_time_us);
    state.pulses++;
}

static int load(const frame *request)
{
    uint32_t offset;
    if (request->length < sizeof offset) return REFUSED_LENGTH;
    memcpy(&offset, request->payload, sizeof offset);
    const size_t count = request->length - sizeof offset;
    if ((offset != 0 && offset != state.loaded_bytes) || count > sizeof flight_params - offset) return REFUSED_LENGTH;
    board_valve_close();
    state.started = 0;
    memcpy((uint8_t *)&flight_params + offset, request->payload + sizeof offset, count);
    state.loaded_bytes = offset + count;
    return ACCEPTED;
}

static int start(const frame *request)
{
    start_request asked;
    if (!take(request, &asked, sizeof asked)) return REFUSED_LENGTH;
    board_valve_close();
    path_pwm = (sk_pwm){0};
    state.paced = asked.paced != 0;
    state.started = state.loaded_bytes == sizeof flight_params && sk_params_check(&flight_params) == SK_OK &&
                    sk_exec_init(&flight_exec, asked.deputy, &asked.slot) == SK_OK;
    return state.started ? ACCEPTED : REFUSED_PARAMS;
}

static int step(const frame *request, reply *answer)
{
    if (!unpack_inputs(request->payload, request->length, &inputs)) return REFUSED_LENGTH;
    if (inputs.flags & SK_IN_RESET) board_valve_close();
    const uint32_t before = board_cycles();
    sk_exec_step(&flight_exec, &flight_params, &inputs, &outputs);
    const uint32_t cycles = board_cycles() - before;
    if ((outputs.flags & SK_OUT_CLOSE_LATCH) || (inputs.flags & SK_IN_LATCH_CLOSED))
        board_valve_close();
    else
        arm(&outputs.pulse, inputs.time_us, cycles / state.cycles_per_us);
    give(answer, &cycles, sizeof cycles);
    answer->length += pack_outputs(&outputs, answer->bytes + answer->length);
    return ACCEPTED;
}

static int feedback(const frame *request, reply *answer)
{
    int32_t error[6], delta_v_nm_s[3];
    if (!take(request, error, sizeof error)) return REFUSED_LENGTH;
    sk_feedback(&flight_params.gain, error, delta_v_nm_s);
    return give(answer, delta_v_nm_s, sizeof delta_v_nm_s);
}

static int schedule(const frame *request, reply *answer)
{
    schedule_request asked;
    sk_pulse pulse;
    if (!take(request, &asked, sizeof asked)) return REFUSED_LENGTH;
    sk_pwm_schedule(&path_pwm, &flight_params.pwm, asked.delta_v_nm_s, asked.stretch_q16, asked.start_us, &pulse);
    arm(&pulse, asked.now_us, 0);
    return give(answer, &pulse, sizeof pulse);
}

static int breach(const frame *request, reply *answer)
{
    int32_t offset_and_radius_um[4];
    if (!take(request, offset_and_radius_um, sizeof offset_and_radius_um)) return REFUSED_LENGTH;
    const uint32_t inside = (uint32_t)sk_breach(offset_and_radius_um, offset_and_radius_um[3]);
    return give(answer, &inside, sizeof inside);
}

static int shut(void)
{
    board_valve_close();
    path_pwm = (sk_pwm){0};
    return ACCEPTED;
}

static int spin(const frame *request)
{
    uint32_t duration_ms;
    if (!take(request, &duration_ms, sizeof duration_ms)) return REFUSED_LENGTH;
    while (supervisor_worked_ms() < duration_ms) board_sleep();
    return ACCEPTED;
}

int deputy_serve(const frame *request, reply *answer)
{
    switch (request->kind) {
    case KIND_PARAMS: return load(request);
    case KIND_START: return start(request);
    case KIND_STEP: return state.started ? step(request, answer) : REFUSED_NOT_STARTED;
    case KIND_FEEDBACK: return state.started ? feedback(request, answer) : REFUSED_NOT_STARTED;
    case KIND_SCHEDULE: return state.started ? schedule(request, answer) : REFUSED_NOT_STARTED;
    case KIND_BREACH: return state.started ? breach(request, answer) : REFUSED_NOT_STARTED;
    case KIND_SHUT: return shut();
    case KIND_SPIN: return spin(request);
    default: return REFUSED_KIND;
    }
}
