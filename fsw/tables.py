"""What the flight software loads. Field for field these are the C structs of c_ext/flight, where each is described."""

from dataclasses import dataclass
from enum import IntEnum


class Law(IntEnum):
    OFF = 0
    DLQR = 1
    LOOKAHEAD = 2


class Source(IntEnum):
    ASSUMED = 0
    BASELINE = 1
    CARRIER = 2


class AvoidMode(IntEnum):
    OFF = 0
    REACTIVE = 1
    PREDICTIVE = 2


@dataclass(frozen=True)
class Gravity:
    mu_m3_s2: float
    j2_re2_m2: float


@dataclass(frozen=True)
class Pattern:
    turns_per_us_q64: int
    rate_rad_s: float


@dataclass(frozen=True)
class NavTable:
    gravity: Gravity
    white_m: float
    velocity_m_s: float
    code_m: float
    phase_m: float
    correlated_m: float
    correlated_s: float
    acceleration_m_s2: float
    velocity_walk_m2_s3: float
    acceleration_walk_m2_s5: float
    walk_beyond_m: float
    frame_rad: float
    burn_magnitude: float
    burn_pointing_rad: float
    thrust_m_s2: float
    gate: float
    settle_us: int
    source: Source


@dataclass(frozen=True)
class AvoidTable:
    mean_motion_rad_s: float
    safety_m: float
    chief_safety_m: float
    margin_m: float
    step_s: float
    tilt_gain: float
    speed_gain_s: float
    tick_us: int
    slew_us: int
    mode: AvoidMode


@dataclass(frozen=True)
class GainTable:
    mantissa: list[list[int]]
    shift: int


@dataclass(frozen=True)
class PwmTable:
    us_per_nm_s: int
    shift: int
    timer_tick_us: int
    min_on_us: int
    max_on_us: int


@dataclass(frozen=True)
class LookaheadTable:
    mean_motion_rad_s: float
    weight_m: float
    slew_us: int
    sample_us: int
    response: list[list[float]]
    in_plane: list[float]
    normal: list[float]


@dataclass(frozen=True)
class Tables:
    """The same for every deputy of a swarm."""

    tick_us: int
    period_us: int
    slew_us: int
    thrust_n: float
    dry_mass_kg: float
    wet_mass_kg: float
    law: Law
    pattern: Pattern
    nav: NavTable
    avoid: AvoidTable
    gain: GainTable
    pwm: PwmTable
    lookahead: LookaheadTable


@dataclass(frozen=True)
class UpkeepTable:
    mu_m3_s2: float
    radius_m: float
    zonal: tuple[float, float, float]
    semi_major_axis_m: float
    half_swing_m: float
    decay_m_s: float
    fix_sigma_m: float
    recentre_s: float


@dataclass(frozen=True)
class ChiefTables:
    mean_motion_rad_s: float
    keep_out_m: float
    drift_push_m_s2: float
    tick_us: int
    notice_us: int
    upkeep: UpkeepTable
