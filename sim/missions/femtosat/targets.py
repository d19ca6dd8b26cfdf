"""Targets as maps of 1 m pixels: a row for each metre of ground range, a column for each metre along track."""

import numpy as np
from numpy.typing import NDArray

from sim.missions.femtosat.keys import Femtosat


def target_map(keys: Femtosat) -> NDArray[np.bool_]:
    if keys.target == "map":
        width = max(map(len, keys.target_map))
        return np.array([[pixel == "#" for pixel in row.ljust(width)] for row in keys.target_map])
    if keys.target == "airliner":
        return _airliner()
    if keys.target == "station":
        return _station()
    return np.ones((3, 3) if keys.target == "debris" else (1, 1), bool)


def _airliner() -> NDArray[np.bool_]:
    """The size of an A380: 73 m long, with a span of 80 m."""
    aft, out = np.arange(73.0)[:, None], np.abs(np.arange(80.0) - 39.5)
    fuselage = out <= np.minimum(3.6, 1 + 0.4 * np.minimum(aft, 72 - aft))
    wings = (aft >= 19 + 0.72 * out) & (aft <= 38 + 0.35 * out)
    tail = (out <= 15) & (aft >= 58 + 0.75 * out) & (aft <= 68 + 0.3 * out)
    return np.asarray(fuselage | wings | tail)


def _station() -> NDArray[np.bool_]:
    """The size of the International Space Station: a 110 m truss, with arrays 73 m from tip to tip."""
    across, along = np.abs(np.arange(73.0) - 36)[:, None], np.abs(np.arange(110.0) - 54.5)
    arrays = (across >= 4) & (((along >= 27) & (along <= 38)) | (along >= 44))
    return np.asarray((across <= 2) | ((along <= 3) & (across <= 26)) | arrays)
