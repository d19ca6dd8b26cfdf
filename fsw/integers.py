"""Integer least squares by the LAMBDA method (Teunissen, 1995): decorrelate, then search."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from hal.records import Matrix, Vector

MAX_REDUCTIONS = 2000
MAX_NODES = 20000


def nearest_integers(floats: Vector, covariance: Matrix) -> tuple[Vector, float, float] | None:
    """The integer vector nearest `floats` in the metric of their covariance, its squared distance and the runner-up's.

    None if the covariance is not positive, or if the bounded search did not finish.
    """
    try:
        forward = _decorrelation(covariance)
        root = np.linalg.cholesky(forward @ covariance @ forward.T)
    except np.linalg.LinAlgError:
        return None
    whole = np.round(floats)
    found = _search(forward @ (floats - whole), root.astype(np.float64))
    return None if found is None else (whole + np.round(np.linalg.solve(forward, found[0])), found[1], found[2])


def _decorrelation(covariance: Matrix) -> Matrix:
    """A whole-number, volume-preserving transformation that evens out the conditional variances."""
    forward, j = np.eye(len(covariance)), 0
    root = np.linalg.cholesky(covariance)
    for _ in range(MAX_REDUCTIONS):
        if j + 1 >= len(forward):
            break
        for k in range(j, -1, -1):
            times = round(root[j + 1, k] / root[k, k])
            root[j + 1] -= times * root[k]
            forward[j + 1] -= times * forward[k]
        along, across = root[j + 1, j : j + 2]
        if along**2 + across**2 >= 0.999 * root[j, j] ** 2:
            j += 1
            continue
        root[[j, j + 1]], forward[[j, j + 1]] = root[[j + 1, j]], forward[[j + 1, j]]
        root[:, j : j + 2] = root[:, j : j + 2] @ [[along, across], [across, -along]] / math.hypot(along, across)
        j = max(j - 1, 0)
    return forward


def _outward(mean: float) -> Iterator[int]:
    nearest = round(mean)
    side = 1 if mean >= nearest else -1
    yield nearest
    for distance in itertools.count(1):
        yield from (nearest + side * distance, nearest - side * distance)


def _search(values: Vector, root: Matrix) -> tuple[Vector, float, float] | None:
    """Depth first, each level outward from its conditional mean, inside the runner-up's ellipsoid."""
    best, costs, nodes = values, [math.inf, math.inf], 0
    tried, white = np.zeros(len(values)), np.zeros(len(values))

    def descend(level: int, above: float) -> None:
        nonlocal best, costs, nodes
        mean = float(values[level] + root[level, :level] @ white[:level])
        for tried[level] in _outward(mean):
            nodes += 1
            white[level] = (tried[level] - mean) / root[level, level]
            cost = above + float(white[level]) ** 2
            if nodes > MAX_NODES or not cost < costs[1]:
                return
            if level + 1 < len(values):
                descend(level + 1, cost)
                continue
            if cost < costs[0]:
                best = tried.copy()
            costs = sorted([*costs, cost])[:2]

    descend(0, 0.0)
    return (best, costs[0], costs[1]) if nodes <= MAX_NODES and costs[1] < math.inf else None
