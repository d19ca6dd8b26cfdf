"""Patera's collision probability for a flown swarm, per pair and per deputy, from each deputy's RMS slot error."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from hal.records import Matrix, Vector
from sim.formation import is_rigid, slot_positions
from sim.risk import SMALLEST_SIGMA_M, log_patera
from sim.scenario.schema import Avoidance

PHASES = 72
LISTED_PAIRS = 10
DEPUTIES_AT_ONCE = 64
NEGLIGIBLE_EXPONENT = 100.0
_SIGMAS: dict[str, Callable[[Vector, Vector], Vector]] = {
    "summed_rms": lambda a, b: a + b,  # as published: pessimistic, since it takes 3-D errors for per-axis ones
    "per_axis": lambda a, b: np.sqrt((a * a + b * b) / 3),
}


def swarm_risk(slots_roe_m: Matrix, errors_m: Vector, limits: Avoidance) -> dict[str, Any]:
    """Probabilities per orbit under both definitions of σ; null if the errors are unknown.

    A pair's distance is the least between its slots. The chief is body 0, with no error.
    """
    if not np.isfinite(errors_m).all():
        return {name: _figures(None, []) for name in _SIGMAS}
    phases = 1 if is_rigid(slots_roe_m) else PHASES
    positions = [slot_positions(slots_roe_m, phase / phases) for phase in range(phases)]
    errors_m = np.concatenate([[0.0], errors_m])
    radii_m = np.array([limits.chief_contact_distance_m] + [limits.contact_distance_m] * len(slots_roe_m))
    totals: dict[str, list[Vector]] = {name: [] for name in _SIGMAS}
    pairs: dict[str, list[tuple[float, int, int, float]]] = {name: [] for name in _SIGMAS}
    for first in range(1, len(errors_m), DEPUTIES_AT_ONCE):
        deputies = np.arange(first, min(first + DEPUTIES_AT_ONCE, len(errors_m)))
        distances_m = reduce(np.minimum, (cdist(places[deputies], places) for places in positions))
        for name, sigma in _SIGMAS.items():
            sigmas_m = sigma(errors_m[deputies, None], errors_m)
            rows, others = _that_count(deputies, np.maximum(distances_m - radii_m, 0), sigmas_m)
            logs = log_patera(distances_m[rows, others], sigmas_m[rows, others], radii_m[others])
            totals[name].append(np.logaddexp.reduceat(logs, np.searchsorted(rows, np.arange(len(deputies)))))
            once = np.flatnonzero(others < deputies[rows])
            found = [
                (float(logs[k]), int(others[k]), first + int(rows[k]), float(distances_m[rows[k], others[k]]))
                for k in once[np.argsort(logs[once])[-LISTED_PAIRS:]]
            ]
            pairs[name] = sorted(pairs[name] + found, reverse=True)[:LISTED_PAIRS]
    return {name: _figures(np.minimum(np.concatenate(totals[name]), 0.0), pairs[name]) for name in _SIGMAS}


def _that_count(deputies: NDArray[np.intp], gaps_m: Matrix, sigmas_m: Matrix) -> tuple[NDArray[np.intp], ...]:
    """Each deputy's likeliest partners by the Gaussian's exponent, and all that are not negligible beside them."""
    exponents = 0.5 * (gaps_m / np.maximum(sigmas_m, SMALLEST_SIGMA_M)) ** 2
    exponents[np.arange(len(deputies)), deputies] = np.inf
    rank = min(LISTED_PAIRS, exponents.shape[1] - 1) - 1
    return np.nonzero(exponents <= np.partition(exponents, rank, axis=1)[:, [rank]] + NEGLIGIBLE_EXPONENT)


def _log10(natural: float) -> float | None:
    return natural / math.log(10) if math.isfinite(natural) else None


def _figures(totals: Vector | None, pairs: list[tuple[float, int, int, float]]) -> dict[str, Any]:
    """A tight formation's probabilities underflow to 0, so the worst are given as logarithms too."""
    return {
        "worst_pair": math.exp(pairs[0][0]) if pairs else None,
        "worst_deputy": None if totals is None else math.exp(totals.max()),
        "worst_deputy_log10": None if totals is None else _log10(float(totals.max())),
        "pairs": [
            {"bodies": [a, b], "distance_m": distance_m, "probability": math.exp(log), "log10": _log10(log)}
            for log, a, b, distance_m in pairs
        ],
        "per_deputy": [] if totals is None else np.exp(totals).tolist(),
    }
