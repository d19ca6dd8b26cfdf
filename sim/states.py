"""State files: inertial position and velocity, a row per body and time; body 0 is the chief."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sim.errors import InputError
from sim.layout import MAX_DEPUTIES
from sim.textfiles import read_table

STATE_COLUMNS = ("x_m", "y_m", "z_m", "vx_mps", "vy_mps", "vz_mps")
COLUMNS = ("t_s", "sat", *STATE_COLUMNS)


def read_start_states(path: Path) -> NDArray[np.float64]:
    """The (bodies, 6) states of the t_s = 0 rows, chief first."""
    table, lines = read_table(path, COLUMNS, stop_after=MAX_DEPUTIES + 2, keep=lambda t_s: t_s == 0)
    states: dict[float, NDArray[np.float64]] = {}
    for row, line in zip(table, lines, strict=True):
        if row[1] in states:
            raise InputError(f"{path}, line {line}: sat {row[1]:g} has two rows at t_s = 0; keep one")
        states[row[1]] = row[2:]
    if len(states) > MAX_DEPUTIES + 1:
        raise InputError(f"{path}: has more deputies than the limit of {MAX_DEPUTIES}; remove some rows")
    if missing := [sat for sat in range(max(len(states), 2)) if sat not in states]:
        raise InputError(
            f"{path}: has no row for sat {missing[0]} at t_s = 0; number the chief 0 and the deputies from 1"
        )
    return np.array([states[sat] for sat in range(len(states))])


def format_states(rows: NDArray[np.float64]) -> str:
    """Rows in the order of COLUMNS as CSV lines: positions to 1 µm, velocities to 1 nm/s."""
    return "".join(
        f"{t:.6f}".rstrip("0").rstrip(".") + f",{sat:.0f},{x:.6f},{y:.6f},{z:.6f},{vx:.9f},{vy:.9f},{vz:.9f}\n"
        for t, sat, x, y, z, vx, vy, vz in rows.tolist()
    )
