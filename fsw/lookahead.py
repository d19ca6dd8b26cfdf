"""Look-ahead control: the first burn of the plan that minimises predicted error plus Δv.

It predicts the free motion under J2 and the estimated drag, then solves for one burn a period by iteratively
reweighted least squares. Burns are in metres (Δv over the mean motion), and the cost is half the sum of the squared
errors plus `weight_m` times the sum of the burns' lengths.
"""

import numpy as np

from fsw.estimate import Estimate
from fsw.guidance import slot_state
from fsw.orbit import HillFrame, bounded, coast
from fsw.tables import Tables
from hal.records import Matrix, Vector

BURNS = 10
SAMPLES_PER_PERIOD = 3
SAMPLES = BURNS * SAMPLES_PER_PERIOD
ITERATIONS = 24
MAX_STEP_US = 100_000_000
FIRST_GUESS_M = 0.3
LEAST_BURN_M = 1e-4
MAX_BURN_M = 1e3


def influence(response: list[list[float]]) -> Matrix:
    """The matrix that takes every burn's components to every sample's error."""
    matrix = np.zeros((SAMPLES, 3, BURNS, 3))
    for burn in range(BURNS):
        for sample, (xx, xy, yx, yy, zz) in zip(range(burn * SAMPLES_PER_PERIOD, SAMPLES), response, strict=False):
            matrix[sample, :, burn] = [[xx, xy, 0], [yx, yy, 0], [0, 0, zz]]
    return matrix.reshape(3 * SAMPLES, 3 * BURNS)


class Lookahead:
    def __init__(self, tables: Tables, slot_roe_m: Vector) -> None:
        self._tables, self._roe_m = tables, slot_roe_m
        self._influence = influence(tables.lookahead.response)
        self._hessian = np.zeros((3 * BURNS, 3 * BURNS))
        normal = np.arange(3 * BURNS) % 3 == 2
        for mask, packed in ((~normal, tables.lookahead.in_plane), (normal, tables.lookahead.normal)):
            rows, columns = (np.flatnonzero(mask)[k] for k in np.tril_indices(int(mask.sum())))
            self._hessian[rows, columns] = self._hessian[columns, rows] = packed

    def delta_v(self, estimate: Estimate, slot: Vector) -> Vector | None:
        first = self.plan(self.free_errors(estimate))
        if first is None or not bounded(first[0], MAX_BURN_M):
            return None
        return np.array(first[0] * self._tables.lookahead.mean_motion_rad_s)

    def plan(self, free_errors_m: Matrix) -> Matrix | None:
        """Every burn of the plan, or None if the solve fails."""
        pull, lengths = -self._influence.T @ free_errors_m.ravel(), np.full(BURNS, FIRST_GUESS_M)
        for _ in range(ITERATIONS):
            matrix = self._hessian + np.diag(np.repeat(self._tables.lookahead.weight_m / lengths, 3))
            try:
                np.linalg.cholesky(matrix)
                burns: Matrix = np.linalg.solve(matrix, pull).reshape(BURNS, 3).astype(np.float64)
            except np.linalg.LinAlgError:
                return None
            lengths = np.maximum(np.linalg.norm(burns, axis=1), LEAST_BURN_M)
        return burns

    def free_errors(self, estimate: Estimate) -> Matrix:
        """The position error at each sample if no burn were made."""
        table, gravity = self._tables.lookahead, self._tables.nav.gravity
        chief, time_us, errors = estimate.chief, estimate.time_us, []
        frame = HillFrame(chief, gravity)
        relative, (ax, ay, az) = frame.from_hill(estimate.state), estimate.acceleration_m_s2
        for span_us in [table.slew_us] + [table.sample_us] * SAMPLES:
            steps = -(-span_us // MAX_STEP_US)
            for _ in range(steps):
                h = span_us * 1e-6 / steps
                angle = frame.rate_rad_s[2] * h / 2
                push = np.array([ax - angle * ay, ay + angle * ax, az]) @ frame.axes
                chief, relative = coast(gravity, h, push, chief, relative)
                frame = HillFrame(chief, gravity)
            time_us += span_us
            errors.append(frame.axes @ relative[:3] - slot_state(self._tables.pattern, self._roe_m, time_us)[:3])
        return np.array(errors[1:])
