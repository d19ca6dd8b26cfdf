"""The Sun and the turning Earth, in the world's inertial axes (the equator and equinox of date)."""

import warnings
from datetime import datetime

import erfa
import numpy as np

from fsw.multi_angle.elements import parts, unit
from fsw.multi_angle.sun import SunTable
from hal.records import Matrix, Vector
from sim.constants import DAY_S

UNIX_JULIAN_DATE = 2440587.5


def sun_table(epoch: datetime, duration_s: float) -> SunTable:
    """A direction a day, between which interpolation is good to 0.01°."""
    times_s = DAY_S * np.arange(duration_s // DAY_S + 3)
    days = (epoch.timestamp() + times_s) / DAY_S
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):  # past 2100 it is still good enough
        earth, _ = erfa.epv00(UNIX_JULIAN_DATE, days)
    return SunTable(times_s, unit(erfa.rxp(erfa.pmat06(UNIX_JULIAN_DATE, days), -earth["p"])))


def turned(vectors: Matrix, angle_rad: Matrix) -> Matrix:
    """Turned eastward about the pole: by the Earth's angle, from Earth-fixed axes to inertial ones."""
    (x, y, z), c, s = parts(vectors), np.cos(angle_rad), np.sin(angle_rad)
    return np.stack(np.broadcast_arrays(c * x - s * y, s * x + c * y, z), axis=-1)


def latitude_longitude_deg(inertial: Matrix, angle_rad: Vector) -> tuple[Vector, Vector]:
    x, y, z = parts(turned(inertial, -angle_rad))
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
