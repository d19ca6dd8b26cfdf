"""Between Keplerian elements and inertial states."""

import math

import numpy as np

from hal.records import Vector
from sim.constants import MU_M3_S2
from sim.scenario.schema import Orbit


def state_from_elements(orbit: Orbit) -> Vector:
    a, e = orbit.semi_major_axis_km * 1e3, orbit.eccentricity
    mean = math.remainder(math.radians(orbit.mean_anomaly_deg), math.tau)
    anomaly = mean + e * math.sin(mean)
    for _ in range(30):
        anomaly -= (anomaly - e * math.sin(anomaly) - mean) / (1 - e * math.cos(anomaly))
    c, s, eta = math.cos(anomaly), math.sin(anomaly), math.sqrt(1 - e * e)
    speed = math.sqrt(MU_M3_S2 / a) / (1 - e * c)
    return np.array([*_inertial(orbit, a * (c - e), a * eta * s), *_inertial(orbit, -speed * s, speed * eta * c)])


def _inertial(orbit: Orbit, to_perigee: float, ahead: float) -> tuple[float, float, float]:
    def turn(x: float, y: float, degrees: float) -> tuple[float, float]:
        c, s = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        return c * x - s * y, s * x + c * y

    x, y = turn(to_perigee, ahead, orbit.arg_perigee_deg)
    y, z = turn(y, 0.0, orbit.inclination_deg)
    return *turn(x, y, orbit.raan_deg), z


def size_and_shape(state: Vector) -> tuple[float, float]:
    """The osculating semi-major axis (infinite if the orbit is open) and eccentricity."""
    x, y, z, vx, vy, vz = state.tolist()
    per_a = 2 / max(math.hypot(x, y, z), 1.0) - (vx * vx + vy * vy + vz * vz) / MU_M3_S2
    p = math.hypot(y * vz - z * vy, z * vx - x * vz, x * vy - y * vx) ** 2 / MU_M3_S2
    return 1 / per_a if per_a > 0 else math.inf, math.sqrt(max(1 - p * per_a, 0.0))


def period_s(state: Vector) -> float:
    """What a scenario means by one orbit: the Keplerian period of the osculating semi-major axis."""
    return math.tau * math.sqrt(size_and_shape(state)[0] ** 3 / MU_M3_S2)
