"""Puts the multi-angle formation together."""

import math
from dataclasses import replace

import numpy as np

from fsw.multi_angle.elements import Earth, kepler_elements, kepler_state, state_of
from fsw.multi_angle.keeper import Orders, SlotKeeper
from fsw.multi_angle.slot import slot_elements
from fsw.seams import Pilot
from fsw.tables import Tables
from hal.records import Matrix, Vector
from sim.constants import EARTH_RADIUS_M, MU_M3_S2, ZONAL
from sim.elements import period_s
from sim.mission import Mission
from sim.missions.multi_angle.checks import check_keys, check_slots
from sim.missions.multi_angle.formations import CATALOGUE, catalogue_scale, offsets_for, one_orbit, slot_offsets
from sim.missions.multi_angle.keys import MultiAngleKeys
from sim.missions.multi_angle.rig import MultiAngleRig
from sim.missions.multi_angle.sky import sun_table
from sim.missions.multi_angle.surface import surface_for
from sim.plan import Plan
from sim.rig import Rig
from sim.scenario.durations import to_seconds
from sim.scenario.schema import Scenario


class MultiAngle(Mission):
    def __init__(self, scenario: Scenario, keys: MultiAngleKeys) -> None:
        j2, j3, j4 = ZONAL
        zonal = {"point": (0.0, 0.0, 0.0), "j2": (j2, 0.0, 0.0), "j4": (j2, j3, j4)}[scenario.environment.gravity]
        self._scenario, self.keys, self.earth = scenario, keys, Earth(MU_M3_S2, EARTH_RADIUS_M, zonal)

    def start(self, chief: Vector) -> Matrix:
        keys, orbit_s = self.keys, period_s(chief)
        check_keys(self._scenario, keys, orbit_s)
        self.surface = surface_for(keys)
        self.chief = kepler_elements(self.earth, chief)
        self.offsets = offsets_for(keys, self.chief)
        check_slots(keys, self.earth, self.chief, self.offsets)
        self.setup_s = to_seconds(keys.setup_time, orbit_s)
        self.sun = sun_table(self._scenario.epoch, 1.01 * to_seconds(self._scenario.duration, orbit_s))
        everyone = np.vstack([np.zeros(6), self.offsets])
        if keys.start == "osculating":
            return kepler_state(self.earth, self.chief + everyone)
        return state_of(self.earth, slot_elements(self.earth, self.chief, everyone))

    def catalogue(self) -> Matrix:
        return slot_offsets(CATALOGUE) * catalogue_scale(self.chief, self.keys.scale_to_zenith_deg)

    def tune(self, tables: Tables) -> Tables:
        """The usual tuning sizes the formation by linear relative motion, which means little this far apart."""
        states, navigation = one_orbit(self.earth, self.chief, self.offsets, 90), self._scenario.navigation
        longest_m = float(np.linalg.norm(states[:, 1:, :3] - states[:, :1, :3], axis=-1).max())
        white_m = math.hypot(navigation.position_noise_m, navigation.position_noise_ppm * 1e-6 * longest_m)
        return replace(tables, nav=replace(tables.nav, white_m=max(white_m, 1e-4)))

    def pilot(self, plan: Plan, deputy: int) -> Pilot:
        extra_drag_m_s2 = plan.settings.deputy_drag_m_s2 - plan.settings.chief_drag_m_s2
        return_s = to_seconds(self.keys.return_time, plan.orbit_s)
        orders = Orders(self.earth, self.offsets[deputy - 1], self.keys.deadband_m, return_s, extra_drag_m_s2, self.sun)
        return SlotKeeper(plan.tables, orders)

    def rig(self, plan: Plan) -> Rig:
        return MultiAngleRig(plan, self)
