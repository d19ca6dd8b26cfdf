"""The femtosatellite mission, plugged into the runner."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fsw.femtosat.braking import BrakeTable
from fsw.femtosat.model import PlateModel
from fsw.femtosat.pilot import Design, PlatePilot
from fsw.orbit import HillFrame
from fsw.tables import Tables
from hal.records import Matrix, Vector
from sim.constants import EARTH_RADIUS_M, MU_M3_S2
from sim.errors import InputError
from sim.mission import Mission
from sim.missions.femtosat.keys import Femtosat
from sim.missions.femtosat.plates import Plates, light_m_s2, plates_of
from sim.missions.femtosat.radar import radar_of
from sim.missions.femtosat.refusals import problems
from sim.missions.femtosat.rig import PlateRig
from sim.missions.femtosat.schedule import tickets
from sim.scenario.schema import Scenario

if TYPE_CHECKING:
    from sim.plan import Plan

LEAST_TILT_ERROR_RAD = 1e-4
TILT_ERROR_S = 300.0
MOST_AIR_SHARE = 0.5


class FemtosatMission(Mission):
    def __init__(self, scenario: Scenario, keys: Femtosat) -> None:
        self._scenario, self._keys = scenario, keys
        axis_m = max(scenario.orbit.semi_major_axis_km * 1e3, EARTH_RADIUS_M)  # a lower one is refused with the orbit
        self._mean_motion_rad_s = math.sqrt(MU_M3_S2 / axis_m**3)
        self._plates = plates_of(keys, scenario.deputy.mass_kg, self._mean_motion_rad_s)
        self._radar = radar_of(keys, axis_m - EARTH_RADIUS_M)
        self._carrier_light_m_s2 = light_m_s2(keys.reflectivity, keys.carrier_sunlit_m2, scenario.chief.mass_kg)
        self._tickets = tickets(keys, scenario.formation, scenario.formation.deputies or 0)
        self._design: Design | None = None

    def start(self, chief: Vector) -> Matrix:
        """The plates in their slots, which sizes the filter; the rig docks them before the first tick."""
        for problem in problems(self._scenario, self._keys, self._plates, self._radar):
            raise InputError(problem)
        frame = HillFrame(chief)
        slots = [frame.from_hill(np.array([0, ticket.slot_m, 0, 0, 0, 0])) for ticket in self._tickets]
        return np.array([chief, *(chief + slot for slot in slots)])

    def tune(self, tables: Tables) -> Tables:
        """The Sun sensor's noise makes the push wander, and its bias, like a wrong mass, is constant."""
        keys, nav, light = self._keys, tables.nav, self._plates.light_m_s2
        wander = light**2 * (
            math.radians(keys.tilt_noise_deg) ** 2 * self._scenario.step_s + LEAST_TILT_ERROR_RAD**2 * TILT_ERROR_S
        )
        tuned = replace(
            nav,
            acceleration_m_s2=math.hypot(
                nav.acceleration_m_s2, light * math.radians(keys.tilt_bias_deg), light * self._scenario.scatter.mass
            ),
            velocity_walk_m2_s3=nav.velocity_walk_m2_s3 + wander,
            burn_magnitude=1e-3,
            burn_pointing_rad=1e-3,
            thrust_m_s2=light,
        )
        return replace(tables, nav=tuned)

    def pilot(self, plan: "Plan", deputy: int) -> PlatePilot:
        self._design = self._design or self._make_design(plan)
        return PlatePilot(self._design, self._tickets[deputy - 1])

    def rig(self, plan: "Plan") -> PlateRig:
        return PlateRig(plan, self._keys, self._in_air(plan), self._carrier_light_m_s2, self._tickets, self._radar)

    def _in_air(self, plan: "Plan") -> Plates:
        pressure_pa, _ = plan.atmosphere.dynamic_pressure(plan.states[0], plan.orbit_s)
        return plates_of(self._keys, self._scenario.deputy.mass_kg, self._mean_motion_rad_s, pressure_pa)

    def _make_design(self, plan: "Plan") -> Design:
        keys, plates, limit_rad = self._keys, self._in_air(plan), math.radians(self._keys.tilt_limit_deg)
        if plates.air_m_s2 * math.tan(limit_rad) ** 2 > MOST_AIR_SHARE * plates.light_m_s2:
            raise InputError(
                f"{plan.scenario.name}: at femtosat.tilt_limit_deg = {keys.tilt_limit_deg:g} the air would cancel "
                "most of the light's push; lower the limit, or raise the orbit"
            )
        model = PlateModel(plates.light_m_s2, plates.authority_rad_s2, plates.stiffness_rad_s2, plates.air_m_s2)
        return Design(
            model=model,
            brakes=BrakeTable(model, limit_rad),
            gravity=plan.tables.nav.gravity,
            carrier_light_m_s2=self._carrier_light_m_s2,
            tilt_limit_rad=limit_rad,
            tilt_noise_rad=math.radians(keys.tilt_noise_deg),
            rate_noise_rad_s=math.radians(keys.rate_noise_deg_s),
            tick_us=plan.tables.tick_us,
            period_us=plan.tables.period_us,
            on_centre=keys.trigger == "centre",
            trim=keys.trim,
        )
