"""The filter's update from baseline fixes, and the published shortcut that needs no filter."""

from typing import Any

import numpy as np

from fsw.anomaly import Anomalies
from fsw.kalman import I3, POSITION, VELOCITY, Kalman
from fsw.orbit import bounded, skew
from fsw.tables import NavTable
from hal.ports import Gnss
from hal.records import Matrix, Vector

MAX_BASELINE_M = 1e7
MAX_RATE_M_S = 2e4


class BaselineFixes:
    sees: Matrix = np.hstack([I3, 0 * I3, 0 * I3, I3])

    def __init__(self, table: NavTable) -> None:
        self._table = table
        self.fix_sigma_m = self.prior_sigma_m = table.white_m

    def locate(self, gnss: Gnss, chief: Vector) -> Vector | None:
        fix = gnss.baseline()
        return fix.position_m if fix and bounded(fix.position_m, MAX_BASELINE_M) else None

    def update(self, kalman: Kalman, anomalies: Anomalies, gnss: Gnss, first: bool) -> dict[str, Any] | None:
        fix = self.locate(gnss, kalman.chief)
        if first or fix is None:
            return {}
        innovation = fix - self.sees @ kalman.x
        used = kalman.correct(self.sees, innovation, self._table.white_m**2, self._table.gate)
        finding, thrust_ratio = anomalies.accepted(kalman) if used else anomalies.rejected(kalman, fix, innovation)
        return {"finding": finding, "thrust_ratio": thrust_ratio}


class AssumedFixes(BaselineFixes):
    """The fix is the estimate, with white errors in the Hill frame."""

    def locate(self, gnss: Gnss, chief: Vector) -> Vector | None:
        fix = gnss.baseline()
        has_rate = fix and fix.velocity_m_s is not None and bounded(fix.velocity_m_s, MAX_RATE_M_S)
        return super().locate(gnss, chief) if has_rate else None

    def update(self, kalman: Kalman, anomalies: Anomalies, gnss: Gnss, first: bool) -> dict[str, Any] | None:
        fix = gnss.baseline()
        if fix and fix.velocity_m_s is not None and self.locate(gnss, kalman.chief) is not None:
            turn, variance = skew(kalman.frame.rate_rad_s @ kalman.frame.axes), self._table.white_m**2
            kalman.open(fix.position_m, variance, fix.velocity_m_s, self._table.velocity_m_s**2)
            kalman.p[VELOCITY, POSITION], kalman.p[POSITION, VELOCITY] = variance * turn, variance * turn.T
            kalman.p[VELOCITY, VELOCITY] += variance * turn @ turn.T
            anomalies.start(unconfirmed=0)
        return {}
