"""Every scenario key, with its default, its range and what it means."""

from datetime import UTC, datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sim.almanac import AlmanacEntry
from sim.layout import MAX_DEPUTIES
from sim.missions.femtosat.keys import Femtosat
from sim.missions.multi_angle.keys import MultiAngleKeys
from sim.missions.sar.keys import SarKeys
from sim.scenario.requirements import Requirements
from sim.scenario.section import Instant, Section, Six, Span, Three, Two, Whole, Word, key
from sim.scenario.studies import Dispersion, Scatter, Sweep

FORMAT = 1
FORMATION_CHOICES = ("deputies", "layout", "states", "roe_m")


class Orbit(Section):
    """The chief: osculating elements at the epoch (true equator, mean equinox), or a file that gives both."""

    semi_major_axis_km: float = key(7126.0, "From the Earth's centre, not its surface", gt=0, le=5e4)
    eccentricity: float = key(0.0, "0 is a circle", ge=0, le=0.8)
    inclination_deg: float = key(97.53, "To the equator", ge=0, le=180)
    raan_deg: float = key(54.95, "Right ascension of the ascending node", ge=-360, le=360)
    arg_perigee_deg: float = key(0.0, "Argument of perigee", ge=-360, le=360)
    mean_anomaly_deg: float = key(0.0, "From perigee", ge=-360, le=360)
    # The loader turns either file into the elements above, so both are None in a loaded scenario.
    tle: str | None = key(None, "A two-line element file, instead of the elements; sets the epoch unless you do")
    oem: str | None = key(None, "A CCSDS OEM file, text or XML; likewise")


class Environment(Section):
    """The forces of the simulated sky."""

    gravity: Annotated[Literal["point", "j2", "j4"], Word] = key("j2", "point, j2, or j4 (J2, J3 and J4)")
    atmosphere: Annotated[Literal["none", "exponential", "msis"], Word] = key(
        "exponential", "none, exponential, or msis (NRLMSISE-00); the air turns with the Earth"
    )
    density_kg_m3: float = key(2.1e-14, "Exponential air: the density at density_altitude_km", gt=0, le=1e-6)
    density_altitude_km: float = key(755.0, "Exponential air: height above a sphere of 6371 km", ge=100, le=5e4)
    scale_height_km: float = key(90.0, "Exponential air: the rise that thins it e-fold", ge=1, le=1e6)
    f107: float = key(150.0, "MSIS: solar flux, daily and 81-day mean; 70 is low, 250 high", ge=50, le=400)
    ap: float = key(15.0, "MSIS: geomagnetic index", ge=0, le=400)


class Chief(Section):
    """The satellite at the centre."""

    mass_kg: float = key(1163.0, "Constant: its propellant is not modelled", gt=0, le=1e6)
    area_m2: float = key(9.05, "Facing the flow", ge=0, le=1e4)
    drag_coefficient: float = key(2.4, "Cd", ge=0, le=10)


class Deputy(Section):
    """Each satellite of the swarm."""

    mass_kg: float = key(6.85, "With a full tank", gt=0, le=1e6)
    area_m2: float = key(0.12, "Facing the flow", ge=0, le=1e4)
    drag_coefficient: float = key(2.2, "Cd", ge=0, le=10)


class Thruster(Section):
    """A deputy's one thruster, which the attitude system points for each pulse."""

    thrust_n: float = key(0.025, "With the valve open", ge=1e-6, le=1e3)
    min_impulse_n_s: float = key(2e-4, "The impulse bit: smaller pulses are skipped", ge=0, le=1e3)
    isp_s: float = key(40.0, "Specific impulse", ge=1, le=1e5)
    propellant_kg: float = key(0.3, "Part of deputy.mass_kg", gt=0)
    magnitude_error: float = key(0.05, "Each pulse's thrust is off by a uniform ± this fraction", ge=0, le=0.5)
    pointing_error_deg: float = key(2.0, "And turned about each axis by a uniform ± this", ge=0, le=30)
    slew_s: float = key(30.0, "To point before a pulse, and again after it; no imaging meanwhile", ge=0, le=300)
    timer_tick_us: Whole = key(100, "Resolution of the valve timer", ge=1, le=1_000_000)


class Formation(Section):
    """The slots. Give one of deputies, layout, states and roe_m; it replaces the base's choice."""

    deputies: Whole | None = key(None, "A compact hexagonal pattern of this many", ge=1, le=MAX_DEPUTIES)
    layout: list[Two] | None = key(
        None, "A CSV file of x_m,y_m in the formation plane, or a list of them", min_length=1, max_length=MAX_DEPUTIES
    )
    states: list[Six] | None = key(
        None,
        "A file like `export --csv` writes, or a list of inertial states, chief first; replaces [orbit]",
        min_length=2,
        max_length=MAX_DEPUTIES + 1,
    )
    roe_m: list[Six] | None = key(
        None, "Relative orbital elements [da, dλ, ex, ey, ix, iy], a list each", min_length=1, max_length=MAX_DEPUTIES
    )
    spacing_m: float = key(3.5, "Between the slots of the compact pattern", gt=0, le=1e4)
    inner_radius_m: float = key(10.0, "From the chief to the compact pattern's nearest slot", gt=0, le=1e4)

    @model_validator(mode="after")
    def _one_choice(self) -> Self:
        chosen = [name for name in FORMATION_CHOICES if getattr(self, name) is not None]
        if len(chosen) != 1:
            raise ValueError(
                f"give exactly one of {', '.join(FORMATION_CHOICES)}, not {' and '.join(chosen) or 'none'}"
            )
        return self


class Navigation(Section):
    """The sensors, and the filter that is tuned to them. Noises are 1σ per axis."""

    source: Annotated[Literal["assumed", "baseline", "carrier"], Word] = key(
        "baseline", "assumed (truth plus noise, no filter), baseline (DGNSS fixes), or carrier (raw code and phase)"
    )
    position_noise_m: float = key(0.05, "White, on each fix", ge=0, le=1e3)
    position_noise_ppm: float = key(0.0, "More white noise, in mm for each km of baseline", ge=0, le=1e3)
    velocity_noise_m_s: float = key(2.1e-4, "assumed only: white, on each fix", ge=0, le=10)
    correlated_noise_m: float = key(0.01, "baseline only: a first-order Gauss-Markov error", ge=0, le=1e3)
    correlation_s: float = key(300.0, "Its time constant, and that of multipath", ge=1, le=1e6)
    code_noise_m: float = key(0.5, "carrier only: white, in each receiver", ge=0, le=100)
    phase_noise_m: float = key(0.002, "carrier only: white, in each receiver", ge=0, le=0.05)
    multipath_m: float = key(0.003, "carrier only: correlated, on each channel's phase", ge=0, le=0.05)
    ionosphere_m: float = key(2.0, "carrier only: the L1 delay overhead", ge=0, le=50)
    mask_deg: float = key(5.0, "carrier only: the lowest elevation of the zenith-pointing antenna", ge=-90, le=60)
    channels: Whole = key(12, "carrier only: satellites that a receiver can track at once", ge=4, le=12)
    almanac: list[AlmanacEntry] | None = key(
        None, "carrier only: a YUMA or SEM file; if unset, 30 satellites in 6 planes", min_length=4, max_length=64
    )
    chief_position_noise_m: float = key(2.0, "White, on the chief's absolute fix", ge=0, le=1e3)
    chief_velocity_noise_m_s: float = key(0.02, "Likewise", ge=0, le=10)
    gate: float = key(21.0, "A fix is rejected beyond this chi-square (3 degrees of freedom)", ge=10, le=1e9)
    settle_s: float = key(300.0, "No keeping burn for this long after a start or a kick", ge=0, le=3600)


class Control(Section):
    """Formation keeping: one pulse a period."""

    law: Annotated[Literal["dlqr-published", "dlqr", "lookahead", "mission", "off"], Word] = key(
        "dlqr",
        "dlqr-published, dlqr (designed for short pulses), lookahead, mission (the mission's own), or off (no thrust)",
    )
    period_s: float = key(900.0, "Between keeping pulses", gt=0, le=3600)
    effort_weight: float = key(1.0, "DLQR: the price of Δv against error (the published Rs)", ge=1e-6, le=1e6)
    fuel_weight_m: float = key(1.0, "lookahead: higher saves fuel and costs accuracy", ge=1e-3, le=1e4)
    turn_rate_offset: float | None = key(
        None,
        "The pattern turns this fraction faster than the orbit; if unset, 0, or the thriftiest for lookahead",
        ge=-0.05,
        le=0.05,
    )
    divergence_m: float = key(1000.0, "The run fails if a sound deputy is this far from its slot", gt=0, le=1e7)


class Avoidance(Section):
    """Collision avoidance, and the distances (centre to centre) by which safety is judged."""

    mode: Annotated[Literal["predictive", "reactive", "off"], Word] = key(
        "predictive", "predictive, reactive (the published trigger), or off"
    )
    safety_distance_m: float = key(1.246, "Two deputies closer than this are a violation", gt=0, le=2000)
    contact_distance_m: float = key(0.346, "And closer than this, a contact", gt=0, le=2000)
    chief_safety_distance_m: float = key(5.0, "Likewise, to the chief", gt=0, le=2000)
    chief_contact_distance_m: float = key(2.7, "Likewise, to the chief", gt=0, le=2000)
    margin_m: float = key(0.25, "predictive: dodge when a miss is under safety + this + 3σ", ge=0, le=100)
    horizon_s: float = key(600.0, "predictive: how far to look beyond the slew", ge=60, le=1500)
    neighbours: Whole = key(6, "The crosslink carries this many nearest; deputies adrift make it up to 8", ge=1, le=7)
    lead_aside: bool = key(True, "predictive: the chief leads the swarm clear of a deputy adrift")
    lead_margin_m: float = key(3.0, "It does so when a pass is under its safety distance + this", ge=0, le=1e3)


class Upkeep(Section):
    """Ground-track upkeep: the chief's announced orbit raises, which every deputy follows."""

    ground_track: bool = key(False, "Whether to raise the orbit at all")
    half_swing_m: float = key(8.0, "The semi-major axis is held within ± this", ge=1, le=1000)


class Output(Section):
    """The run folder."""

    every_s: float | None = key(None, "Between telemetry rows; if unset, 60, thinned to 2 million rows", gt=0, le=1e9)


FaultKind = Literal[
    "gnss_outage",
    "gnss_outliers",
    "crosslink_loss",
    "thruster_dead",
    "thruster_stuck_open",
    "thrust_bias",
    "kick",
    "reset",
    "dead",
    "cycle_slips",
]
_FAULT_KEYS = {
    "gnss_outliers": {"lasting", "probability", "size_m"},
    "crosslink_loss": {"lasting", "probability"},
    "thrust_bias": {"lasting", "bias"},
    "kick": {"speed_m_s", "toward", "direction"},
    "reset": set(),
    "cycle_slips": {"lasting", "every"},
}


class Fault(Section):
    """One injected fault."""

    kind: Annotated[FaultKind, Word] = key(..., "What fails")
    deputy: Whole | None = key(None, "Which deputy; if unset, every one", ge=1)
    at: Span = key("0 s", "When it starts")
    lasting: Span | None = key(None, "How long; if unset, to the end")
    probability: float | None = key(None, "gnss_outliers: per fix, 0.05; crosslink_loss: per message, 1", ge=0, le=1)
    size_m: float | None = key(None, "gnss_outliers: their length, 10", gt=0, le=1e6)
    bias: float | None = key(None, "thrust_bias: the fraction by which thrust is off, -0.2", ge=-1, le=2)
    every: Span | None = key(None, "cycle_slips: between slips, each on one channel, 10 min")
    speed_m_s: float | None = key(None, "kick: its size, 0.02", gt=0, le=100)
    toward: Whole | None = key(None, "kick: at this body (0 is the chief); if unset, at the nearest", ge=0)
    direction: Three | None = key(None, "kick: along this Hill vector instead")

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        allowed = {"kind", "deputy", "at"} | _FAULT_KEYS.get(self.kind, {"lasting"})
        if extra := sorted(name for name, value in self if value is not None and name not in allowed):
            raise ValueError(
                f"{extra[0]} means nothing for a {self.kind}; remove it (it takes {', '.join(sorted(allowed))})"
            )
        if self.direction is not None and (self.toward is not None or not any(self.direction)):
            raise ValueError("give a kick either toward or a direction that is not zero")
        if self.toward is not None and self.toward == self.deputy:
            raise ValueError("a deputy cannot be kicked toward itself; change toward")
        return self


class Scenario(Section):
    """A scenario with its base and its files read in: all that is needed to repeat a run."""

    format: Literal[1] = key(FORMAT, "Version of this file format")
    name: str = key("scenario", "Shown in summaries; if unset, the file's name", max_length=200)
    description: str = key("", "One line, for people", max_length=2000)
    seed: Whole = key(1, "Of every random stream", ge=0, lt=2**63)
    epoch: Instant = key(datetime(2026, 3, 21, tzinfo=UTC), "Time zero, UTC")
    duration: Span = key("20 orbits", "In s, min, h, d, years or orbits")
    settle: Span = key("3 orbits", "Left out of error and fuel figures, never out of safety; at most half the run")
    step_s: float = key(10.0, "One tick: a GNSS epoch and a pass of the flight loop", ge=0.01, le=60)
    orbit: Orbit = Orbit()
    environment: Environment = Environment()
    chief: Chief = Chief()
    deputy: Deputy = Deputy()
    thruster: Thruster = Thruster()
    formation: Formation = Formation(deputies=96)
    navigation: Navigation = Navigation()
    control: Control = Control()
    avoidance: Avoidance = Avoidance()
    upkeep: Upkeep = Upkeep()
    output: Output = Output()
    femtosat: Femtosat | None = None
    sar: SarKeys | None = None
    multi_angle: MultiAngleKeys | None = None
    faults: list[Fault] = Field([], max_length=10_000)
    scatter: Scatter = Scatter()
    requirements: Requirements = Field({})
    sweeps: list[Sweep] = Field([], max_length=100)
    dispersions: list[Dispersion] = Field([], max_length=1000)
