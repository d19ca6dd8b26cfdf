"""The flight C, in this process: the fixed-point control path, a whole deputy, and the chief."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from c_ext._native import ffi, lib
from c_ext.records import (
    inputs_struct,
    read_announcement,
    read_integers,
    read_outputs,
    read_pulse,
    read_report,
    read_vector,
)
from hal.records import Announcement, Inputs, Outputs, Pulse, Vector

_REFUSALS = {
    lib.SK_BAD_TIMING: "a tick, period or slew is out of range",
    lib.SK_BAD_CHOICE: "a law, source or mode is unknown",
    lib.SK_BAD_NUMBER: "a number is out of range",
    lib.SK_BAD_PWM: "the pulse limits contradict each other",
}
_FINDINGS = {getattr(lib, f"SK_FOUND_{name}"): name for name in ("OUTLIER", "KICK", "RUNAWAY", "RESTART")}


def struct_of(name: str, table: Any) -> Any:
    """A new C struct `name`, filled from a dataclass with the same field names."""
    return ffi.new(f"{name} *", asdict(table))


def _check(status: int) -> None:
    if status != lib.SK_OK:
        raise ValueError(f"the flight software refuses its parameters: {_REFUSALS[status]}")


def params_struct(tables: Any) -> Any:
    """The `sk_params *` for a set of flight tables. Raises ValueError if the flight C would refuse it."""
    params = struct_of("sk_params", tables)
    _check(lib.sk_params_check(params))
    return params


class NativeControlPath:
    """See c_ext/flight/sk_control.h for the formats."""

    def __init__(self, gain: Any, pwm: Any) -> None:
        self._gain, self._params = struct_of("sk_gain", gain), struct_of("sk_pwm_params", pwm)
        self.reset()

    def reset(self) -> None:
        self._pwm = ffi.new("sk_pwm *")

    def feedback(self, error: Sequence[int]) -> tuple[int, ...]:
        delta_v = ffi.new("int32_t[3]")
        lib.sk_feedback(self._gain, error, delta_v)
        return tuple(delta_v)

    def schedule(self, delta_v_nm_s: Sequence[int], stretch_q16: int, start_us: int) -> Pulse | None:
        pulse = ffi.new("sk_pulse *")
        lib.sk_pwm_schedule(self._pwm, self._params, delta_v_nm_s, stretch_q16, start_us, pulse)
        return read_pulse(pulse)

    def breach(self, offset_um: Sequence[int], radius_um: int) -> bool:
        return bool(lib.sk_breach(offset_um, radius_um))


class NativeFilter:
    """The navigator alone."""

    def __init__(self, table: Any) -> None:
        self._params, self._nav, self._report = (
            struct_of("sk_nav_params", table),
            ffi.new("sk_nav *"),
            ffi.new("sk_report *"),
        )
        lib.sk_nav_reset(self._nav)

    def expect(self, start_us: int, end_us: int, delta_v_m_s: Vector, by_chief: bool) -> None:
        lib.sk_nav_expect(self._nav, ffi.new("sk_burn *", (start_us, end_us, delta_v_m_s.tolist())), by_chief)

    def update(self, inputs: Inputs, slot: Vector) -> dict[str, Any] | None:
        """The fields of the estimate, with the finding by name; None if there is none."""
        if not lib.sk_nav_update(self._nav, self._params, inputs_struct(inputs), slot.tolist()):
            return None
        lib.sk_nav_report(self._nav, self._report)
        c, report = self._nav.estimate, read_report(self._report)
        return {
            "time_us": c.time_us,
            "state": report.state,
            "covariance": report.covariance,
            "chief": read_vector(c.chief),
            "acceleration_m_s2": read_vector(c.acceleration_m_s2),
            "fix_age_us": c.time_us - c.fix_us,
            "settled": bool(c.settled),
            "finding": next((name for bit, name in _FINDINGS.items() if c.findings & bit), "NOTHING"),
            "slipped": bool(c.findings & lib.SK_FOUND_SLIP),
            "integers": read_integers(c.integers) if c.fixed else None,
            "thrust_ratio": c.thrust_ratio if c.findings & lib.SK_FOUND_THRUST else None,
        }


class NativeComputer:
    """One deputy's flight C, a tick at a time."""

    def __init__(self, tables: Any, deputy: int, slot_roe_m: Sequence[float]) -> None:
        self._params, self._exec, self._out = (params_struct(tables), ffi.new("sk_exec *"), ffi.new("sk_outputs *"))
        _check(lib.sk_exec_init(self._exec, deputy, ffi.new("sk_slot *", [list(slot_roe_m)])))

    def step(self, inputs: Inputs) -> Outputs:
        lib.sk_exec_step(self._exec, self._params, inputs_struct(inputs), self._out)
        return read_outputs(self._out)


class NativeChief:
    """The chief's flight C, a tick at a time."""

    def __init__(self, tables: Any) -> None:
        self._params, self._chief = struct_of("sk_chief_params", tables), ffi.new("sk_chief *")
        lib.sk_chief_init(self._chief, self._params)

    def step(self, inputs: Inputs) -> Announcement | None:
        pending = lib.sk_chief_step(self._chief, self._params, inputs_struct(inputs))
        return read_announcement(self._chief.announcement) if pending else None
