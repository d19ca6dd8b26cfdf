"""What crosses between a deputy's flight software and its hardware. c_ext/flight/sk_hal.h is the same in C.

The records of a plate steered by sunlight (`Attitude`, `Stage` and the patches) exist only in Python.
"""

from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = dict[int, int]
"""Fixed whole cycles of deputy minus chief phase, by place among the deputy's observations, up to a common constant."""

ANNOUNCED_BURN_US = 1_000_000


class Mode(IntEnum):
    ACQUIRE = 0
    KEEP = 1
    COAST = 2
    RECOVER = 3
    ADRIFT = 4
    PASSIVE = 5


class Stage(IntEnum):
    """How far a plate has come since its release."""

    DETUMBLE = 0
    COAST = 1
    BRAKE = 2
    PARKED = 3


class Cause(IntEnum):
    """Why a pulse is fired."""

    KEEP = 0
    AVOID = 1
    FOLLOW = 2


class Reason(IntEnum):
    """Why the chief burns."""

    LEAD_ASIDE = 0
    ORBIT_RAISE = 1


class Event(IntFlag):
    MODE = 1
    RESTART = 2
    FIX_REJECTED = 4
    KICK = 8
    THRUST_MISSING = 16
    THRUST_RESCALED = 32
    THRUSTER_DEAD = 64
    VALVE_STUCK = 128
    TANK_EMPTY = 256
    CONFLICT = 512
    PLAN_FAILED = 1024
    FILTER_RESTART = 2048
    CYCLE_SLIP = 4096


NO_EVENT = Event(0)


@dataclass(frozen=True, slots=True)
class Fix:
    """Deputy minus chief in inertial axes. Only `assumed` navigation has a velocity."""

    position_m: Vector
    velocity_m_s: Vector | None = None


@dataclass(frozen=True, slots=True)
class Observation:
    """One receiver channel's raw measurements of one GPS satellite."""

    prn: int
    code_m: float
    phase_m: float
    satellite_m: Vector  # inertial, from the ephemeris


@dataclass(frozen=True, slots=True)
class Attitude:
    """A plate's Sun sensor and gyro. The tilt is 0 facing the Sun, and positive when light pushes it along track."""

    tilt_rad: float
    rate_rad_s: float


@dataclass(frozen=True, slots=True)
class Pulse:
    start_us: int
    on_time_us: int
    direction_q30: tuple[int, ...]  # unit vector, Hill frame


@dataclass(frozen=True, slots=True)
class Beacon:
    """A deputy's estimate of itself, as the crosslink carries it."""

    time_us: int
    deputy: int
    state: Vector  # Hill frame
    position_sigma_m: float  # 3-D RMS
    velocity_sigma_m_s: float
    displaced: bool = False
    adrift: bool = False


@dataclass(frozen=True, slots=True)
class Announcement:
    """A burn that the chief will make, for every able deputy to follow."""

    centre_us: int
    delta_v_m_s: Vector  # Hill frame
    reason: Reason


@dataclass(frozen=True, slots=True)
class Report:
    state: Vector  # Hill frame
    covariance: Matrix


@dataclass(frozen=True, slots=True)
class Inputs:
    """All that the hardware offers in one tick."""

    time_us: int
    propellant_kg: float
    chief: Vector | None = None  # inertial
    baseline: Fix | None = None
    observations: tuple[Observation, ...] = ()
    chief_observations: tuple[Observation, ...] = ()
    beacons: tuple[Beacon, ...] = ()
    announcement: Announcement | None = None
    latch_closed: bool = False
    report_wanted: bool = False
    reset: bool = False
    attitude: Attitude | None = None


@dataclass(slots=True)
class Outputs:
    """All that the flight software asks for in one tick."""

    mode: Mode = Mode.ACQUIRE
    events: Event = NO_EVENT
    trigger: bool = False
    pulse: Pulse | None = None
    cause: Cause = Cause.KEEP
    close_latch: bool = False
    beacon: Beacon | None = None
    report: Report | None = None
    integers: Integers | None = None
    patch_duty: float = 0.0
    stage: Stage | None = None
