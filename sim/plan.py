"""From a scenario to everything that a flight needs. Whatever can be refused is refused here, before a run starts."""

import math
from dataclasses import dataclass

import numpy as np

from c_ext import truth
from c_ext.flight_c import params_struct
from fsw.design import Settings, UnstableGainError, design, design_chief
from fsw.guidance import slot_state, slots_through
from fsw.orbit import HillFrame
from fsw.tables import AvoidMode, ChiefTables, Law, Source, Tables
from hal.records import Matrix, Vector
from sim import constants
from sim.air import Atmosphere
from sim.checks import check_keys, check_orbit, check_size
from sim.elements import period_s, state_from_elements
from sim.errors import InputError
from sim.faults import fault_fields
from sim.formation import check_slots, slots_for
from sim.mission import Mission
from sim.scenario.durations import to_seconds
from sim.scenario.schema import Chief, Deputy, Scenario
from sim.scenario.section import MissionKeys

DEFAULT_ROW_S = 60
DEFAULT_MOST_ROWS = 2_000_000
_LAWS = {"off": Law.OFF, "dlqr": Law.DLQR, "dlqr-published": Law.DLQR, "lookahead": Law.LOOKAHEAD, "mission": Law.DLQR}


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    mission: Mission | None
    earth: truth.Fields
    atmosphere: Atmosphere
    states: Matrix  # inertial, chief first
    slots_roe_m: Matrix
    settings: Settings
    tables: Tables
    chief_tables: ChiefTables
    faults: list[truth.Fields]
    orbit_s: float
    duration_us: int
    settle_us: int
    row_every_us: int

    @property
    def deputies(self) -> int:
        return len(self.slots_roe_m)


def make_plan(scenario: Scenario) -> Plan:
    """Raises InputError."""
    try:
        return _plan(scenario)
    except InputError as error:
        raise InputError(f"{scenario.name}: {error}") from None


def microseconds(seconds: float) -> int:
    return round(seconds * 1e6)


def ballistic_m2_kg(body: Chief | Deputy) -> float:
    return body.drag_coefficient * body.area_m2 / body.mass_kg


def _plan(scenario: Scenario) -> Plan:
    check_keys(scenario)
    mission, chief = _mission(scenario), _chief_state(scenario)
    given = np.array(scenario.formation.states) if scenario.formation.states else None
    if mission:
        given = mission.start(chief)
        chief = given[0]
    orbit_s, zonal = period_s(chief), _zonal(scenario)
    earth = {
        "mu_m3_s2": constants.MU_M3_S2,
        "radius_m": constants.EARTH_RADIUS_M,
        "rotation_rad_s": constants.EARTH_ROTATION_RAD_S,
        "zonal": zonal,
    }
    atmosphere = Atmosphere(scenario.environment, scenario.epoch, earth, ballistic_m2_kg(scenario.chief))
    settings = _settings(scenario, chief, *atmosphere.dynamic_pressure(chief, orbit_s))
    frame = HillFrame(chief, settings.gravity)
    rate_rad_s = settings.orbit.latitude_rate_rad_s
    slots = slots_for(scenario) if given is None else slots_through((given[1:] - chief) @ frame.matrix.T, rate_rad_s)
    check_size(scenario, orbit_s, len(slots))
    if not mission:
        check_slots(scenario, slots)
    tables = _tables(scenario, settings, slots, mission)
    in_slots = [chief + frame.from_hill(slot_state(tables.pattern, slot, 0)) for slot in slots]

    duration_us = microseconds(to_seconds(scenario.duration, orbit_s))
    if duration_us < 1000:
        raise InputError(f'duration = "{scenario.duration}": there is nothing to fly; make it longer')
    return Plan(
        scenario=scenario,
        mission=mission,
        earth=earth,
        atmosphere=atmosphere,
        states=np.array([chief, *in_slots]) if given is None else given,
        slots_roe_m=slots,
        settings=settings,
        tables=tables,
        chief_tables=design_chief(settings),
        faults=[fault_fields(k, fault, len(slots), orbit_s) for k, fault in enumerate(scenario.faults, 1)],
        orbit_s=orbit_s,
        duration_us=duration_us,
        settle_us=min(microseconds(to_seconds(scenario.settle, orbit_s)), duration_us // 2)
        // tables.tick_us
        * tables.tick_us,
        row_every_us=_row_every_us(scenario, duration_us, len(slots) + 1),
    )


def _mission(scenario: Scenario) -> Mission | None:
    chosen = {name: keys for name, keys in scenario if isinstance(keys, MissionKeys)}
    law = scenario.control.law
    if len(chosen) > 1:
        raise InputError(f"[{'] and ['.join(chosen)}] are different missions; keep one")
    if chosen and law not in ("mission", "off"):
        raise InputError(f'control.law = "{law}" holds rigid slots, and [{next(iter(chosen))}] has none; use "mission"')
    if law == "mission" and not chosen:
        raise InputError('control.law = "mission" needs a mission; start from one that `swarmkeep scenarios` lists')
    return next((keys.mission(scenario) for keys in chosen.values()), None)


def _chief_state(scenario: Scenario) -> Vector:
    if (states := scenario.formation.states) is not None:
        for sat, state in enumerate(states):
            check_orbit(np.array(state), f"formation.states: sat {sat}", "give Earth-centred states in m and m/s")
        return np.array(states[0])
    orbit = scenario.orbit
    chief = state_from_elements(orbit)
    where = f"orbit.semi_major_axis_km = {orbit.semi_major_axis_km:g} with eccentricity {orbit.eccentricity:g}"
    check_orbit(chief, where, "it is measured from the Earth's centre, so add 6378 km to an altitude")
    return chief


def _zonal(scenario: Scenario) -> tuple[float, float, float]:
    j2, j3, j4 = constants.ZONAL
    return {"point": (0.0, 0.0, 0.0), "j2": (j2, 0.0, 0.0), "j4": (j2, j3, j4)}[scenario.environment.gravity]


def _row_every_us(scenario: Scenario, duration_us: int, bodies: int) -> int:
    if scenario.output.every_s is not None:
        return max(microseconds(scenario.output.every_s), 1)
    usual_us = microseconds(DEFAULT_ROW_S)
    return usual_us * math.ceil(duration_us / usual_us * bodies / DEFAULT_MOST_ROWS)


def _tables(scenario: Scenario, settings: Settings, slots: Matrix, mission: Mission | None) -> Tables:
    control = scenario.control
    try:
        tables = design(settings, slots)
        tables = mission.tune(tables) if mission else tables
        params_struct(tables)
    except UnstableGainError as error:
        fix = (
            'raise control.effort_weight, or use control.law = "dlqr"'
            if settings.published
            else "lower control.effort_weight"
        )
        raise InputError(
            f"with control.period_s = {control.period_s:g} and control.effort_weight = {control.effort_weight:g}, "
            f"{error}; shorten the period, or {fix}"
        ) from None
    except ValueError as error:
        raise InputError(f"{error}; check the units of the masses, the areas and the air") from None
    return tables


def _settings(scenario: Scenario, chief: Vector, pressure_pa: float, pressure_swing: float) -> Settings:
    thruster, navigation, control, avoidance = (
        scenario.thruster,
        scenario.navigation,
        scenario.control,
        scenario.avoidance,
    )
    mode = AvoidMode.OFF if control.law == "off" else AvoidMode[avoidance.mode.upper()]
    leads = mode is AvoidMode.PREDICTIVE and avoidance.lead_aside
    return Settings(
        mu_m3_s2=constants.MU_M3_S2,
        earth_radius_m=constants.EARTH_RADIUS_M,
        zonal=_zonal(scenario),
        chief=chief,
        chief_drag_m_s2=pressure_pa * ballistic_m2_kg(scenario.chief),
        deputy_drag_m_s2=pressure_pa * ballistic_m2_kg(scenario.deputy),
        drag_swing=pressure_swing,
        tick_us=microseconds(scenario.step_s),
        period_us=microseconds(control.period_s),
        slew_us=microseconds(thruster.slew_s),
        thrust_n=thruster.thrust_n,
        dry_mass_kg=scenario.deputy.mass_kg - thruster.propellant_kg,
        wet_mass_kg=scenario.deputy.mass_kg,
        min_on_us=math.ceil(thruster.min_impulse_n_s / thruster.thrust_n * 1e6 - 1e-6),
        timer_tick_us=thruster.timer_tick_us,
        magnitude_error=thruster.magnitude_error,
        pointing_error_rad=math.radians(thruster.pointing_error_deg),
        source=Source[navigation.source.upper()],
        white_m=navigation.position_noise_m,
        white_per_m=navigation.position_noise_ppm * 1e-6,
        velocity_m_s=navigation.velocity_noise_m_s,
        code_m=navigation.code_noise_m,
        phase_m=navigation.phase_noise_m,
        correlated_m=navigation.multipath_m if navigation.source == "carrier" else navigation.correlated_noise_m,
        correlated_s=navigation.correlation_s,
        chief_position_m=navigation.chief_position_noise_m,
        chief_velocity_m_s=navigation.chief_velocity_noise_m_s,
        gate=navigation.gate,
        settle_us=microseconds(navigation.settle_s),
        law=_LAWS[control.law],
        published=control.law == "dlqr-published",
        effort_weight=control.effort_weight,
        fuel_weight_m=control.fuel_weight_m,
        turn_rate_offset=control.turn_rate_offset,
        avoid_mode=mode,
        safety_m=avoidance.safety_distance_m,
        chief_safety_m=avoidance.chief_safety_distance_m,
        margin_m=avoidance.margin_m,
        horizon_s=avoidance.horizon_s,
        keep_out_m=avoidance.chief_safety_distance_m + avoidance.lead_margin_m if leads else 0.0,
        half_swing_m=scenario.upkeep.half_swing_m if scenario.upkeep.ground_track else 0.0,
    )
