"""The Sun's direction, from a table that the ground uploads."""

from dataclasses import dataclass

import numpy as np

from fsw.multi_angle.elements import unit
from hal.records import Matrix, Vector


@dataclass(frozen=True)
class SunTable:
    times_s: Vector
    directions: Matrix  # inertial, a row for each time

    def at(self, times_s: Vector | float) -> Matrix:
        return unit(np.stack([np.interp(times_s, self.times_s, axis) for axis in self.directions.T], axis=-1))
