"""Ground-track upkeep: the chief tracks its semi-major axis, and raises it when it reaches the bottom of its band."""

import math

import numpy as np

from fsw.orbit import length, plausible_orbit
from fsw.tables import UpkeepTable
from hal.records import Vector

DAY_S = 86400.0
MAX_GAP_S = 300.0  # a jump of the clock, forward or back, counts for no more


def semi_major_axis_m(mu_m3_s2: float, radius_m: float, zonal: tuple[float, float, float], state: Vector) -> float:
    """From the orbit's energy, zonal terms included, so that only drag and thrust change it."""
    x, y, z, vx, vy, vz = state.tolist()
    r = math.sqrt(x * x + y * y + z * z)
    s = z / r
    legendre = (1.5 * s**2 - 0.5, 2.5 * s**3 - 1.5 * s, 4.375 * s**4 - 3.75 * s**2 + 0.375)
    shape = sum(j * (radius_m / r) ** degree * p for degree, j, p in zip((2, 3, 4), zonal, legendre, strict=True))
    return float(1 / (2 / r * (1 - shape) - (vx * vx + vy * vy + vz * vz) / mu_m3_s2))


class Upkeep:
    def __init__(self, table: UpkeepTable, mean_motion_rad_s: float) -> None:
        self._table, self._n = table, mean_motion_rad_s
        self._x = np.array([0.0, -table.decay_m_s])  # height above the reference, and its rate
        self._p = np.diag([(table.half_swing_m / 4) ** 2, table.decay_m_s**2])
        self._lag_m_s = 0.0  # integral of the height: proportional to the ground track's drift
        self._second_burn_us: int | None = None
        self.time_us = 0

    def burned(self, delta_v_m_s: Vector) -> None:
        self._x[0] += 2 * delta_v_m_s[1] / self._n

    def track(self, time_us: int, fix: Vector | None) -> None:
        """A two-state Kalman filter: one fix gives the semi-major axis to tens of metres, and the band is a few."""
        table, h = self._table, min(max((time_us - self.time_us) * 1e-6, 0.0), MAX_GAP_S)
        step = np.array([[1, h], [0, 1]])
        self.time_us, self._x = time_us, step @ self._x
        self._lag_m_s += h * self._x[0]
        # Day and night sides differ in density, and so does one day from the next.
        self._p = step @ self._p @ step.T + table.decay_m_s**2 * h * np.diag([300, 0.1 / DAY_S])
        if fix is None or not plausible_orbit(fix) or length(fix[3:]) ** 2 * length(fix[:3]) >= 2 * table.mu_m3_s2:
            return
        height_m = semi_major_axis_m(table.mu_m3_s2, table.radius_m, table.zonal, fix) - table.semi_major_axis_m
        if abs(height_m - self._x[0]) < 1e4:
            gain = self._p[0] / (self._p[0, 0] + table.fix_sigma_m**2)
            self._x = self._x + gain * (height_m - self._x[0])
            self._p = self._p - np.outer(gain, self._p[0])

    def burn_due(self, burn_us: int) -> Vector | None:
        """A raise is a Hohmann pair, half an orbit apart. Returns whichever of the two is due at `burn_us`."""
        table = self._table
        if self._second_burn_us is None:
            if self._x[0] > -table.half_swing_m - self._lag_m_s / table.recentre_s:
                return None
            self._second_burn_us = burn_us + int(1e6 * math.pi / self._n)
        elif burn_us < self._second_burn_us:
            return None
        else:
            self._second_burn_us = None
        return np.array([0.0, self._n * table.half_swing_m / 2, 0.0])
