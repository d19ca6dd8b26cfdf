"""Least-squares fits of the three-parameter models, many at once.

Readings are (fits, samples), and `used` says which count. Each fit returns its parameters, (fits, 3), and the
condition number of its design matrix.
"""

from collections.abc import Callable

import numpy as np

from hal.records import Matrix, Vector
from sim.missions.multi_angle.reflectance import BOUNDS, MODELS, Angles, cox_munk
from sim.missions.multi_angle.views import Mask

ILL_CONDITIONED = 1000.0
MOST_STEPS = 40
START_WINDS_M_S = (5.0, 1.08, 2.0, 3.2, 8.0, 13.0, 20.0)  # the first stands if no sample catches the glint
START_DEPTH = 0.05


def fit_rtls(angles: Angles, readings: Matrix, used: Mask) -> tuple[Matrix, Vector]:
    inverse, condition = _pseudo_inverse(angles.kernels * used[..., None])
    return _apply(inverse, readings), condition


def fit_mrpv(angles: Angles, readings: Matrix, used: Mask) -> tuple[Matrix, Vector]:
    """Linear in the logarithm but for the hot spot, which is iterated."""
    design = np.stack(np.broadcast_arrays(1.0, angles.log_bowl, -angles.cos_phase), axis=-1) * used[..., None]
    (inverse, condition), (low, high) = _pseudo_inverse(design), np.array(BOUNDS["mrpv"][:3]).T
    logs, rho = np.log(np.maximum(readings, 1e-6)), np.full(len(readings), 0.2)
    for _ in range(MOST_STEPS // 2):
        log_rho, bowl, b = _apply(inverse, logs - np.log1p((1 - rho[:, None]) * angles.hot_spot)).T
        rho = np.exp(np.clip(log_rho, np.log(low[0]), np.log(high[0])))
    return np.clip(np.stack([rho, bowl + 1, b], axis=-1), low, high), condition


def fit_rpv(angles: Angles, readings: Matrix, used: Mask) -> tuple[Matrix, Vector]:
    start, _ = fit_mrpv(angles, readings, used)
    return _refine("rpv", start * [1, 1, 0.3], angles, readings, used)  # for small Θ, b is 3Θ


def fit_cox_munk(angles: Angles, readings: Matrix, used: Mask) -> tuple[Matrix, Vector]:
    winds = np.array(START_WINDS_M_S)
    rest = (readings - cox_munk((winds[:, None, None], START_DEPTH, 0.0), angles)) * used
    constants = np.clip(rest.sum(axis=-1) / used.sum(axis=-1), *BOUNDS["cox-munk"][2])
    costs = ((rest - constants[..., None] * used) ** 2).sum(axis=-1)
    best = np.argmax(costs <= 1.001 * costs.min(axis=0) + 1e-14, axis=0)
    start = np.stack([winds[best], np.full(len(best), START_DEPTH), constants[best, np.arange(len(best))]], axis=-1)
    return _refine("cox-munk", start, angles, readings, used)


FITS: dict[str, Callable[[Angles, Matrix, Mask], tuple[Matrix, Vector]]] = {
    "rtls": fit_rtls,
    "rpv": fit_rpv,
    "mrpv": fit_mrpv,
    "cox-munk": fit_cox_munk,
}


def _pseudo_inverse(design: Matrix) -> tuple[Matrix, Vector]:
    """Leaves out the directions that make a fit ill-conditioned, along which noise would swamp it."""
    across = design.swapaxes(-1, -2)
    squares, directions = np.linalg.eigh(across @ design)
    kept = squares * ILL_CONDITIONED**2 > squares[:, -1:]
    scaled = directions * (kept / np.where(kept, squares, 1))[:, None, :]
    return scaled @ directions.swapaxes(-1, -2) @ across, _condition(squares)


def _condition(squares: Matrix) -> Vector:
    return np.asarray(np.sqrt(squares[:, -1] / np.maximum(squares[:, 0], 1e-16 * squares[:, -1])))


def _apply(matrices: Matrix, vectors: Matrix) -> Matrix:
    return np.asarray(np.einsum("bij,bj->bi", matrices, vectors))


def _refine(name: str, start: Matrix, angles: Angles, readings: Matrix, used: Mask) -> tuple[Matrix, Vector]:
    """Levenberg-Marquardt within the model's bounds. SciPy's solvers take one problem a call, and here are millions."""
    model, (low, high) = MODELS[name], np.array(BOUNDS[name][:3]).T
    span, best, damping = high - low, np.clip(start, low, high), np.full(len(start), 1e-4)
    normals, rows = np.empty((len(start), 3, 3)), np.arange(len(start))
    for _ in range(MOST_STEPS):
        here, now = Angles(*(given[rows] for given in angles.given)), best[rows]
        nudged = now + 1e-7 * np.vstack([np.zeros(3), np.diag(span)])[:, None, :]
        misses = (model(np.moveaxis(nudged, -1, 0)[..., None], here) - readings[rows]) * used[rows]
        slopes = np.moveaxis(misses[1:] - misses[0], 0, 1) / 1e-7
        normals[rows], downhill = slopes @ slopes.swapaxes(-1, -2), -_apply(slopes, misses[0])
        free = ~(((now <= low) & (downhill < 0)) | ((now >= high) & (downhill > 0)))
        brake = damping[rows] * np.trace(normals[rows], axis1=1, axis2=2)
        system = normals[rows] * free[:, None, :] * free[:, :, None] + brake[:, None, None] * np.eye(3)
        trial = np.clip(now + span * np.linalg.solve(system, (downhill * free)[..., None])[..., 0], low, high)
        before = (misses[0] ** 2).sum(axis=-1)
        after = (((model(trial.T[..., None], here) - readings[rows]) * used[rows]) ** 2).sum(axis=-1)
        best[rows] = np.where((after < before)[:, None], trial, now)
        damping[rows] = np.maximum(damping[rows] * np.where(after < before, 0.1, 10.0), 1e-12)
        rows = rows[(np.abs(before - after) > 1e-6 * before) & (after > 1e-20)]
        if not len(rows):
            break
    return best, _condition(np.asarray(np.linalg.eigvalsh(normals), np.float64))
