"""Turns a wanted Δv into a pulse through the fixed-point scheduler, and says what that pulse should deliver."""

import numpy as np

from fsw.estimate import Burn
from fsw.fixed import PER_M_S, UNIT_STRETCH, fixed_vector, to_fixed
from fsw.seams import ControlPath
from fsw.tables import Tables
from hal.ports import Thruster
from hal.records import Cause, Vector


class Pwm:
    def __init__(self, tables: Tables, path: ControlPath) -> None:
        self._tables, self._path = tables, path
        self.busy_until_us = 0

    def acceleration_m_s2(self, thruster: Thruster, thrust_scale: float) -> float:
        tables, gauge_kg = self._tables, thruster.propellant_kg()
        mass_kg = min(tables.dry_mass_kg + gauge_kg, tables.wet_mass_kg) if gauge_kg > 0 else tables.dry_mass_kg
        return thrust_scale * tables.thrust_n / mass_kg

    def fire(
        self, thruster: Thruster, thrust_scale: float, delta_v: Vector, start_us: int, cause: Cause
    ) -> Burn | None:
        acceleration = self.acceleration_m_s2(thruster, thrust_scale)
        stretch = to_fixed(self._tables.thrust_n / self._tables.wet_mass_kg / acceleration, UNIT_STRETCH)
        pulse = self._path.schedule(fixed_vector(delta_v, PER_M_S), stretch, start_us)
        if pulse is None:
            return None
        thruster.fire(pulse, cause)
        self.busy_until_us = start_us + pulse.on_time_us
        delivered = acceleration * pulse.on_time_us * 1e-6 * np.array(pulse.direction_q30) / 2**30
        return Burn(start_us, self.busy_until_us, delivered)
