"""The ports through which flight software reaches its hardware."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from hal.records import (
    Announcement,
    Attitude,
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
    Report,
    Stage,
    Vector,
)


class Clock(Protocol):
    def now_us(self) -> int: ...

    def was_reset(self) -> bool:
        """True in the first tick after the computer has lost power."""


class Gnss(Protocol):
    def chief(self) -> Vector | None:
        """This tick's coarse fix of the chief (inertial position and velocity), if there is one."""

    def baseline(self) -> Fix | None:
        """This tick's differential fix, if there is one."""

    def observations(self) -> Sequence[Observation]:
        """This tick's raw code and carrier phase, a channel each; none unless navigation is by carrier."""

    def chief_observations(self) -> Sequence[Observation]:
        """The chief's, of the same epoch, if the crosslink delivered them."""


class Crosslink(Protocol):
    def beacons(self) -> Sequence[Beacon]: ...

    def announcement(self) -> Announcement | None: ...

    def send(self, beacon: Beacon) -> None: ...


class Thruster(Protocol):
    def fire(self, pulse: Pulse, cause: Cause) -> None: ...

    def close_latch(self) -> None:
        """Shuts off the propellant for good."""

    def latch_closed(self) -> bool: ...

    def propellant_kg(self) -> float: ...


class Plate(Protocol):
    """The one-axis attitude hardware of a deputy that is steered by sunlight."""

    def attitude(self) -> Attitude | None:
        """This tick's reading; none if there is no such sensor, or the Sun is behind it."""

    def drive_patches(self, duty: float) -> None:
        """Darkens one edge's electrochromic patches for that share of this tick; from -1 to 1, + raises the tilt."""


class Telemetry(Protocol):
    def event(self, event: Event) -> None: ...

    def status(self, mode: Mode, trigger: bool) -> None: ...

    def integers(self, integers: Integers) -> None:
        """Says that the carrier solution is fixed, and how."""

    def stage(self, stage: Stage) -> None: ...

    def report_wanted(self) -> bool: ...

    def report(self, report: Report) -> None: ...


@dataclass(frozen=True)
class Hal:
    clock: Clock
    gnss: Gnss
    crosslink: Crosslink
    thruster: Thruster
    telemetry: Telemetry
    plate: Plate


class FlightComputer(Protocol):
    """Flight software and the machine it runs on, seen from outside: Python, the C in this process, or a board."""

    def step(self, inputs: Inputs) -> Outputs: ...
