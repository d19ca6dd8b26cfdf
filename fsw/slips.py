"""Cycle slips.

From one epoch to the next every channel's phase should change as one move of the deputy and one change of the clocks
would make it. A channel that is out by most of a cycle has slipped.
"""

import numpy as np

from hal.records import Matrix, Vector

WAVELENGTH_M = 299792458 / 1575.42e6  # GPS L1
LEAST_SLIP_M = 0.4 * WAVELENGTH_M
MOST_SLIPS = 3


def fit(slopes: Matrix, residuals_m: Vector, variance: float, prior_variance: float) -> tuple[Vector, float]:
    """The least-squares position error and clock error, with a prior variance on the former; and the chi-square."""
    design = np.column_stack([slopes, np.ones(len(slopes))])
    normal = design.T @ design + np.diag([variance / prior_variance] * 3 + [0.0])
    solution: Vector = (np.linalg.pinv(normal, rtol=0, hermitian=True) @ design.T @ residuals_m).astype(np.float64)
    misfit = residuals_m - design @ solution
    return solution, float(misfit @ misfit / variance + solution[:3] @ solution[:3] / prior_variance)


def explain(
    slopes: Matrix, residuals_m: Vector, variance: float, prior_variance: float, gate: float
) -> tuple[list[int], Vector] | None:
    """The channels that have not slipped, and the move that they agree on; None if no few slips make them agree."""

    def fit_of(rows: list[int]) -> tuple[Vector, float]:
        return fit(slopes[rows], residuals_m[rows], variance, prior_variance)

    # Two channels can vouch for each other if the deputy's move is known; otherwise it takes five.
    fewest = 2 if prior_variance < LEAST_SLIP_M**2 else 5
    kept = list(range(len(slopes)))
    solution, chi2 = fit_of(kept)
    while not chi2 <= gate + 2 * len(kept):
        slips, left = len(slopes) - len(kept), len(kept) - 1
        if slips == MOST_SLIPS or left < fewest or left <= slips + 1:
            return None
        kept = min(([k for k in kept if k != out] for out in kept), key=lambda rows: fit_of(rows)[1])
        solution, chi2 = fit_of(kept)
    jumps_m = np.delete(residuals_m - slopes @ solution[:3] - solution[3], kept)
    return (kept, solution[:3]) if (np.abs(jumps_m) >= LEAST_SLIP_M).all() else None
