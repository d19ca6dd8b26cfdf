"""Layout files: one `x_m,y_m` row per deputy, X along track and Y up the formation plane."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sim.errors import InputError
from sim.textfiles import read_table

COLUMNS = ("x_m", "y_m")
MAX_DEPUTIES = 4096


def read_layout(path: Path) -> NDArray[np.float64]:
    """The (deputies, 2) points of a layout file, in metres."""
    points, _ = read_table(path, COLUMNS, stop_after=MAX_DEPUTIES + 1)
    if len(points) > MAX_DEPUTIES:
        raise InputError(f"{path}: has more deputies than the limit of {MAX_DEPUTIES}; remove some rows")
    return points


def format_layout(points: NDArray[np.float64]) -> str:
    """The text of a layout file, to 0.1 mm."""
    return ",".join(COLUMNS) + "\n" + "".join(f"{x:.4f},{y:.4f}\n" for x, y in points)
