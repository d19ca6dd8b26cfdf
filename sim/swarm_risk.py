"""Patera's collision probability for a flown swarm, per pair and per deputy, from each deputy's RMS slot error."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hal.records import Matrix, Vector
from sim.formation import is_rigid, slot_positions
from sim.risk import log_patera
from sim.scenario.schema import Avoidance

PHASES = 72
LISTED_PAIRS = 10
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
    positions = np.array([slot_positions(slots_roe_m, phase / phases) for phase in range(phases)])
    errors_m = np.concatenate([[0.0], errors_m])
    radii_m = np.array([limits.chief_contact_distance_m] + [limits.contact_distance_m] * len(slots_roe_m))
    totals = {name: np.full(len(errors_m), -np.inf) for name in _SIGMAS}
    pairs: dict[str, list[tuple[float, int, int, float]]] = {name: [] for name in _SIGMAS}
    for deputy in range(1, len(errors_m)):
        distances_m = np.linalg.norm(positions[:, :deputy] - positions[:, [deputy]], axis=2).min(axis=0)
        for name, sigma in _SIGMAS.items():
            logs = log_patera(distances_m, sigma(errors_m[:deputy], errors_m[deputy]), radii_m[:deputy])
            totals[name][:deputy] = np.logaddexp(totals[name][:deputy], logs)
            totals[name][deputy] = np.logaddexp.reduce(logs)
            worst = np.argsort(logs)[-LISTED_PAIRS:].tolist()
            found = [(float(logs[other]), other, deputy, float(distances_m[other])) for other in worst]
            pairs[name] = sorted(pairs[name] + found, reverse=True)[:LISTED_PAIRS]
    return {name: _figures(np.minimum(totals[name][1:], 0.0), pairs[name]) for name in _SIGMAS}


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
