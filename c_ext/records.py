"""The HAL's records to and from their C structs. The round trip is exact in both directions."""

from typing import Any

import numpy as np

from c_ext._native import ffi, lib
from hal.records import (
    Announcement,
    Beacon,
    Cause,
    Event,
    Fix,
    Inputs,
    Integers,
    Mode,
    Observation,
    Outputs,
    Pulse,
    Reason,
    Report,
    Vector,
)

_LOWER = np.tril_indices(6)


def read_vector(array: Any) -> Vector:
    return np.array(ffi.unpack(array, len(array)), dtype=np.float64)


def _flags(*pairs: tuple[object, int]) -> int:
    return sum(bit for present, bit in pairs if present is not None and present is not False)


def read_pulse(c: Any) -> Pulse | None:
    return Pulse(c.start_us, c.on_time_us, tuple(c.direction_q30)) if c.on_time_us else None


def _read_beacon(c: Any) -> Beacon:
    displaced, adrift = bool(c.flags & lib.SK_BEACON_DISPLACED), bool(c.flags & lib.SK_BEACON_ADRIFT)
    return Beacon(
        c.time_us, c.deputy, read_vector(c.state), c.position_sigma_m, c.velocity_sigma_m_s, displaced, adrift
    )


def _beacon_fields(b: Beacon) -> tuple[Any, ...]:
    flags = _flags((b.displaced, lib.SK_BEACON_DISPLACED), (b.adrift, lib.SK_BEACON_ADRIFT))
    return b.time_us, b.state.tolist(), b.position_sigma_m, b.velocity_sigma_m_s, b.deputy, flags


def _read_observations(array: Any, count: int) -> tuple[Observation, ...]:
    return tuple(Observation(c.prn, c.code_m, c.phase_m, read_vector(c.satellite_m)) for c in array[0:count])


def _observation_fields(observations: tuple[Observation, ...]) -> list[tuple[Any, ...]]:
    return [(o.code_m, o.phase_m, o.satellite_m.tolist(), o.prn) for o in observations]


def read_announcement(c: Any) -> Announcement:
    return Announcement(c.centre_us, read_vector(c.delta_v_m_s), Reason(c.reason))


def announcement_struct(news: Announcement) -> Any:
    return ffi.new("sk_announcement *", (news.centre_us, news.delta_v_m_s.tolist(), news.reason))


def read_inputs(c: Any) -> Inputs:
    flags, baseline = c.flags, read_vector(c.baseline)
    fix = Fix(baseline[:3], baseline[3:] if flags & lib.SK_IN_BASELINE_RATE else None)
    return Inputs(
        time_us=c.time_us,
        propellant_kg=c.propellant_kg,
        chief=read_vector(c.chief) if flags & lib.SK_IN_CHIEF else None,
        baseline=fix if flags & lib.SK_IN_BASELINE else None,
        observations=_read_observations(c.own, c.own_count),
        chief_observations=_read_observations(c.chiefs, c.chief_count),
        beacons=tuple(_read_beacon(c.beacons[k]) for k in range(c.beacon_count)),
        announcement=read_announcement(c.announcement) if flags & lib.SK_IN_ANNOUNCEMENT else None,
        latch_closed=bool(flags & lib.SK_IN_LATCH_CLOSED),
        report_wanted=bool(flags & lib.SK_IN_REPORT_WANTED),
        reset=bool(flags & lib.SK_IN_RESET),
    )


def inputs_struct(inputs: Inputs) -> Any:
    """A new `sk_inputs *`, zero wherever `inputs` has nothing."""
    c, fix = ffi.new("sk_inputs *"), inputs.baseline
    c.time_us, c.propellant_kg = inputs.time_us, inputs.propellant_kg
    c.flags = _flags(
        (inputs.chief, lib.SK_IN_CHIEF),
        (fix, lib.SK_IN_BASELINE),
        (fix and fix.velocity_m_s, lib.SK_IN_BASELINE_RATE),
        (inputs.announcement, lib.SK_IN_ANNOUNCEMENT),
        (inputs.latch_closed, lib.SK_IN_LATCH_CLOSED),
        (inputs.report_wanted, lib.SK_IN_REPORT_WANTED),
        (inputs.reset, lib.SK_IN_RESET),
    )
    if inputs.chief is not None:
        c.chief = inputs.chief.tolist()
    if fix is not None:
        c.baseline = fix.position_m.tolist() + ([] if fix.velocity_m_s is None else fix.velocity_m_s.tolist())
    if inputs.announcement is not None:
        news = announcement_struct(inputs.announcement)
        c.announcement = news[0]
    c.own_count, c.own = len(inputs.observations), _observation_fields(inputs.observations)
    c.chief_count, c.chiefs = len(inputs.chief_observations), _observation_fields(inputs.chief_observations)
    c.beacon_count = len(inputs.beacons)
    c.beacons = [_beacon_fields(beacon) for beacon in inputs.beacons]
    return c


def read_report(c: Any) -> Report:
    covariance = np.zeros((6, 6))
    covariance[_LOWER] = covariance.T[_LOWER] = read_vector(c.covariance)
    return Report(read_vector(c.state), covariance)


def read_integers(c: Any) -> Integers:
    return {k: cycles for k, cycles in enumerate(c.cycles) if c.fixed >> k & 1}


def read_outputs(c: Any) -> Outputs:
    return Outputs(
        mode=Mode(c.mode),
        events=Event(c.events),
        trigger=bool(c.flags & lib.SK_OUT_TRIGGER),
        pulse=read_pulse(c.pulse),
        cause=Cause(c.cause),
        close_latch=bool(c.flags & lib.SK_OUT_CLOSE_LATCH),
        beacon=_read_beacon(c.beacon) if c.flags & lib.SK_OUT_BEACON else None,
        report=read_report(c.report) if c.flags & lib.SK_OUT_REPORT else None,
        integers=read_integers(c.integers) if c.flags & lib.SK_OUT_INTEGERS else None,
    )


def write_outputs(outputs: Outputs, c: Any) -> None:
    pulse = outputs.pulse or Pulse(0, 0, (0, 0, 0))
    c.events, c.mode, c.cause = outputs.events, outputs.mode, outputs.cause
    c.pulse = (pulse.start_us, pulse.on_time_us, pulse.direction_q30)
    c.flags = _flags(
        (outputs.beacon, lib.SK_OUT_BEACON),
        (outputs.report, lib.SK_OUT_REPORT),
        (outputs.integers, lib.SK_OUT_INTEGERS),
        (outputs.close_latch, lib.SK_OUT_CLOSE_LATCH),
        (outputs.trigger, lib.SK_OUT_TRIGGER),
    )
    if outputs.beacon is not None:
        c.beacon = _beacon_fields(outputs.beacon)
    if outputs.report is not None:
        c.report = (outputs.report.state.tolist(), outputs.report.covariance[_LOWER].tolist())
    if (integers := outputs.integers) is not None:
        c.integers = ([integers.get(k, 0) for k in range(lib.SK_CHANNELS)], sum(1 << k for k in integers))
