"""The layout annealer of payload/anneal.c, with the buffers that it works in."""

import numpy as np
from numpy.typing import NDArray

from c_ext._native import ffi, lib

STEPS: int = lib.SK_ANNEAL_STEPS
_AXIS_ONE: int = lib.SK_ANNEAL_AXIS_ONE
_FARTHEST_CELLS = 16000
# A cell stands for its mirror image too.
_OBJECTIVE_PER_SCORE = 2 / _AXIS_ONE**2


class Annealer:
    """Moves deputies, within their distance limits, to cover the most Gaussian-weighted frequency cells."""

    def __init__(
        self,
        deputies_m: NDArray[np.float64],
        fixed_m: NDArray[np.float64],
        to_cells: NDArray[np.float64],
        *,
        sigma_cells: float,
        spacing_m: float,
        inner_m: float,
        outer_m: float,
        seed: int,
    ) -> None:
        """`deputies_m` is a legal start, `fixed_m` the chief's antennas, and `to_cells` (STEPS, 2, 2)."""
        antennas_m = np.vstack([deputies_m, fixed_m])
        radius_m = np.maximum(outer_m, np.linalg.norm(antennas_m, axis=1).max())
        farthest_cells = radius_m * np.linalg.norm(to_cells, axis=2).max()
        if to_cells.shape != (STEPS, 2, 2) or not farthest_cells < _FARTHEST_CELLS:
            raise ValueError(f"needs {STEPS} projections that keep antennas within {_FARTHEST_CELLS} cells")
        reach = int(2 * farthest_cells) + 2
        weights = np.rint(_AXIS_ONE * np.exp(-0.5 * (np.arange(reach + 1) / sigma_cells) ** 2))
        self._xy_m = np.array(antennas_m.T, dtype=np.float64, order="C")
        self._buffers = {
            "x_m": ffi.from_buffer("double[]", self._xy_m[0]),
            "y_m": ffi.from_buffer("double[]", self._xy_m[1]),
            "axis_weight": ffi.from_buffer("int32_t[]", weights.astype(np.int32)),
            "counts": ffi.new("uint16_t[]", (reach + 1) * (2 * reach + 1)),
            "work": ffi.new("int32_t[]", 4 * STEPS * len(antennas_m)),
        }
        settings = {
            "deputies": len(deputies_m),
            "antennas": len(antennas_m),
            "spacing_m": spacing_m,
            "inner_m": inner_m,
            "outer_m": outer_m,
            "to_cells": to_cells.tolist(),
            "reach": reach,
            "random": seed,
        }
        self._state = ffi.new("sk_anneal *", settings | self._buffers)
        lib.sk_anneal_start(self._state)

    def run(self, sweeps: int, trials: int, temperature: float) -> None:
        """Gives every deputy `trials` moves, `sweeps` times over. `temperature` is in objective units."""
        lib.sk_anneal_run(self._state, sweeps, trials, temperature / _OBJECTIVE_PER_SCORE)

    @property
    def objective(self) -> float:
        """The running objective, in which each occupied cell has the weight of its centre."""
        return float(self._state.score * _OBJECTIVE_PER_SCORE)

    @property
    def deputies_m(self) -> NDArray[np.float64]:
        return self._xy_m[:, : self._state.deputies].T.copy()
