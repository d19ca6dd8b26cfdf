"""The design-time step: turns settings into the gains and tables that the flight software loads."""

import math
from dataclasses import dataclass

import numpy as np

from fsw import dlqr, lookahead
from fsw.avoidance import HORIZON_STEPS
from fsw.fixed import PER_M, PER_M_S
from fsw.guidance import HALF_ROOT3
from fsw.orbit import hcw, length
from fsw.secular import MeanOrbit, balanced_turn, mean_orbit
from fsw.tables import (
    AvoidMode,
    AvoidTable,
    ChiefTables,
    GainTable,
    Gravity,
    Law,
    LookaheadTable,
    NavTable,
    Pattern,
    PwmTable,
    Source,
    Tables,
    UpkeepTable,
)
from fsw.upkeep import DAY_S, semi_major_axis_m
from hal.records import Matrix, Vector

GAIN_BITS = 22  # fewer than the 31 available, so that the last bits of a Riccati solver cannot reach the table
IONOSPHERE_PER_M = 3e-6  # of baseline: what does not cancel between the receivers
DILUTION = 2.0
NOTICE_US = 300_000_000


class UnstableGainError(ValueError):
    """The gain would not hold the formation."""


@dataclass(frozen=True)
class Settings:
    """What the designer knows before the flight. docs/scenarios.md describes the keys that these come from."""

    mu_m3_s2: float
    earth_radius_m: float
    zonal: tuple[float, float, float]
    chief: Vector  # inertial, at the start
    chief_drag_m_s2: float
    deputy_drag_m_s2: float
    drag_swing: float  # how far the drag strays from that in an orbit, as a fraction
    tick_us: int
    period_us: int
    slew_us: int
    thrust_n: float
    dry_mass_kg: float
    wet_mass_kg: float
    min_on_us: int
    timer_tick_us: int
    magnitude_error: float  # half-widths of uniform errors
    pointing_error_rad: float
    source: Source
    white_m: float
    white_per_m: float
    velocity_m_s: float
    code_m: float  # in each receiver, as are the next two with carrier navigation
    phase_m: float
    correlated_m: float
    correlated_s: float
    chief_position_m: float
    chief_velocity_m_s: float
    gate: float
    settle_us: int
    law: Law
    published: bool
    effort_weight: float
    fuel_weight_m: float
    turn_rate_offset: float | None  # None: whatever suits the law
    avoid_mode: AvoidMode
    safety_m: float
    chief_safety_m: float
    margin_m: float
    horizon_s: float
    keep_out_m: float
    half_swing_m: float

    @property
    def gravity(self) -> Gravity:
        return Gravity(self.mu_m3_s2, self.zonal[0] * self.earth_radius_m**2)

    @property
    def orbit(self) -> MeanOrbit:
        return mean_orbit(self.gravity, self.chief)


def design(settings: Settings, slots_roe_m: Matrix) -> Tables:
    """The deputies' tables. Raises UnstableGainError rather than return a gain that diverges."""
    s, n = settings, settings.orbit.mean_motion_rad_s
    return Tables(
        tick_us=s.tick_us,
        period_us=s.period_us,
        slew_us=s.slew_us,
        thrust_n=s.thrust_n,
        dry_mass_kg=s.dry_mass_kg,
        wet_mass_kg=s.wet_mass_kg,
        law=s.law,
        pattern=_pattern(s, slots_roe_m),
        nav=_navigation(s, slots_roe_m),
        avoid=_avoidance(s, n),
        gain=fixed_gain(np.zeros((3, 6)) if s.law is Law.OFF else flown_gain(s)),
        pwm=pwm_table(s.thrust_n / s.wet_mass_kg, s.timer_tick_us, s.min_on_us, s.period_us - s.slew_us),
        lookahead=_lookahead(s, n),
    )


def design_chief(settings: Settings) -> ChiefTables:
    s, n = settings, settings.orbit.mean_motion_rad_s
    decay_m_s = max(2 * s.chief_drag_m_s2 / n, 1e-9)
    upkeep = UpkeepTable(
        mu_m3_s2=s.mu_m3_s2,
        radius_m=s.earth_radius_m,
        zonal=s.zonal,
        semi_major_axis_m=semi_major_axis_m(s.mu_m3_s2, s.earth_radius_m, s.zonal, s.chief),
        half_swing_m=s.half_swing_m,
        decay_m_s=decay_m_s,
        fix_sigma_m=2 * math.hypot(s.chief_velocity_m_s / n, s.chief_position_m, 0.01),
        recentre_s=max(3 * 2 * s.half_swing_m / decay_m_s, DAY_S),
    )
    notice_us = max(NOTICE_US, 2 * s.slew_us + 3 * s.tick_us)
    return ChiefTables(n, s.keep_out_m, s.chief_drag_m_s2 - s.deputy_drag_m_s2, s.tick_us, notice_us, upkeep)


def flown_gain(settings: Settings) -> Matrix:
    """The gain on the error at the time of the command, a slew ahead of the pulse."""
    n, period_s = settings.orbit.mean_motion_rad_s, settings.period_us * 1e-6
    try:
        gain, _ = dlqr.riccati(n, period_s, settings.effort_weight, settings.published)
    except (np.linalg.LinAlgError, ValueError):
        raise UnstableGainError("no gain can hold a slot with pulses at that spacing") from None
    if (growth := dlqr.growth_per_period(n, period_s, gain)) > 1 - 1e-4:
        raise UnstableGainError(f"the gain is unstable for short pulses (errors change {growth:.3f}-fold a period)")
    return gain @ hcw(n, settings.slew_us * 1e-6)


def fixed_gain(gain: Matrix) -> GainTable:
    scaled = gain * np.repeat([PER_M_S / PER_M, 1.0], 3)
    shift = min(max(GAIN_BITS - math.frexp(float(np.abs(scaled).max()))[1], 0), 62)
    return GainTable([[round(value * 2**shift) for value in row] for row in scaled.tolist()], shift)


def pwm_table(acceleration_m_s2: float, timer_tick_us: int, min_on_us: int, max_on_us: int) -> PwmTable:
    us_per_nm_s = 1e6 / PER_M_S / acceleration_m_s2
    shift = 30 - math.frexp(us_per_nm_s)[1]
    return PwmTable(round(us_per_nm_s * 2**shift), shift, timer_tick_us, min_on_us, max_on_us)


def _pattern(s: Settings, slots_roe_m: Matrix) -> Pattern:
    offset = s.turn_rate_offset or 0.0
    if s.turn_rate_offset is None and s.law is Law.LOOKAHEAD:
        e_m, i_m = (float(np.hypot(slots_roe_m[:, k], slots_roe_m[:, k + 1]).max()) for k in (2, 4))
        offset, _ = balanced_turn(s.orbit, e_m, i_m, abs(s.deputy_drag_m_s2 - s.chief_drag_m_s2))
    turns_per_us_q64 = round(s.orbit.latitude_rate_rad_s * (1 + offset) / math.tau * 1e-6 * 2**64)
    return Pattern(turns_per_us_q64, turns_per_us_q64 / 2**64 * 1e6 * math.tau)


def _navigation(s: Settings, slots_roe_m: Matrix) -> NavTable:
    n, drag = s.orbit.mean_motion_rad_s, abs(s.deputy_drag_m_s2 - s.chief_drag_m_s2)
    size_m = float(np.abs(slots_roe_m * [1, 1, 2, 2, 1, 1]).max()) + 1
    # What the onboard model leaves out: gravity beyond J2 and the error of the chief's fix, and drag's variation.
    of_gravity = (3e-5 + s.chief_position_m / length(s.chief[:3])) * n * n * size_m
    unmodelled = of_gravity + s.drag_swing * drag
    white_m = math.hypot(s.white_m, s.white_per_m * size_m)
    correlated_m = {Source.ASSUMED: 0.0, Source.BASELINE: 1.0, Source.CARRIER: math.sqrt(2)}[s.source] * s.correlated_m
    phase_m = min(math.hypot(math.sqrt(2) * s.phase_m, IONOSPHERE_PER_M * size_m, 1e-4), 1.0)
    if s.source is Source.CARRIER:  # of the move that one epoch's phases show
        white_m = DILUTION * math.hypot(math.sqrt(2) * phase_m, correlated_m)
    return NavTable(
        gravity=s.gravity,
        white_m=max(white_m, 1e-4),
        code_m=max(math.sqrt(2) * s.code_m, 1e-2),
        phase_m=phase_m,
        velocity_m_s=max(s.velocity_m_s, 1e-8),
        correlated_m=max(correlated_m, 1e-5),
        correlated_s=s.correlated_s,
        acceleration_m_s2=2 * drag + unmodelled,
        velocity_walk_m2_s3=unmodelled**2 * 300,
        acceleration_walk_m2_s5=unmodelled**2 / 1e4,
        walk_beyond_m=min(2 * size_m * unmodelled / of_gravity, 1e9),
        frame_rad=s.chief_velocity_m_s / length(s.chief[3:]),
        burn_magnitude=max(s.magnitude_error / math.sqrt(3), 1e-3),
        burn_pointing_rad=max(s.pointing_error_rad / math.sqrt(3), 1e-3),
        thrust_m_s2=s.thrust_n / s.wet_mass_kg,
        gate=s.gate,
        settle_us=0 if s.source is Source.ASSUMED else s.settle_us,
        source=s.source,
    )


def _avoidance(s: Settings, n: float) -> AvoidTable:
    moves = [hcw(n, t)[:3] for t in np.linspace(0, s.horizon_s + (s.slew_us + s.tick_us) * 1e-6, 25).tolist()]
    tilt = max(length(move[:, :3] @ np.array([-HALF_ROOT3, 0, 0.5])) for move in moves)
    speed = max(float(np.linalg.norm(move[:, 3:], axis=0).max()) for move in moves)
    return AvoidTable(
        mean_motion_rad_s=n,
        safety_m=s.safety_m,
        chief_safety_m=s.chief_safety_m,
        margin_m=s.margin_m,
        step_s=s.horizon_s / HORIZON_STEPS,
        tilt_gain=round(1.02 * tilt, 3),
        speed_gain_s=round(1.02 * speed, 3),
        tick_us=s.tick_us,
        slew_us=s.slew_us,
        mode=s.avoid_mode,
    )


def _single(values: Vector) -> list[float]:
    return [float(value) for value in values.astype(np.float32)]


def _lookahead(s: Settings, n: float) -> LookaheadTable:
    sample_us = s.period_us // lookahead.SAMPLES_PER_PERIOD
    moves = (n * hcw(n, (k + 1) * sample_us * 1e-6)[:3, 3:] for k in range(lookahead.SAMPLES))
    response = [_single(move[[0, 0, 1, 1, 2], [0, 1, 0, 1, 2]]) for move in moves]
    influence = lookahead.influence(response)
    hessian, normal = influence.T @ influence, np.arange(3 * lookahead.BURNS) % 3 == 2
    in_plane, across = (_single(hessian[mask][:, mask][np.tril_indices(int(mask.sum()))]) for mask in (~normal, normal))
    return LookaheadTable(n, s.fuel_weight_m, s.slew_us, sample_us, response, in_plane, across)
