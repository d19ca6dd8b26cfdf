"""The navigator's epoch: start, predict, take the fixes, publish."""

import numpy as np

from fsw.anomaly import Anomalies
from fsw.estimate import Burn, Estimate, Finding
from fsw.kalman import ACCELERATION, POSITION, VELOCITY, H, Kalman
from fsw.orbit import bounded, length, plausible_orbit, skew
from fsw.tables import NavTable, Source
from hal.ports import Gnss
from hal.records import Fix, Vector

MAX_GAP_US = 300_000_000  # a longer silence of the clock starts the filter again, which bounds the work
MAX_BASELINE_M = 1e7
MAX_RATE_M_S = 2e4
NEAR_SLOT_M = 1.0
SLOT_VELOCITY_SIGMA_M_S = 1e-3
OPEN_VELOCITY_SIGMA_M_S = 10.0


class BaselineNavigator:
    """Filters baseline fixes or, with `assumed` navigation, takes them as they come."""

    def __init__(self, table: NavTable) -> None:
        self._table = table
        self._kalman: Kalman | None = None
        self._anomalies = Anomalies()
        self._own = Burn(0, 0, np.zeros(3))
        self._chiefs = Burn(0, 0, np.zeros(3), by_chief=True)
        self._opened_us = self._fix_us = 0

    def expect(self, burn: Burn) -> None:
        if burn.by_chief:
            self._chiefs = burn
        else:
            self._own = burn

    def update(self, time_us: int, gnss: Gnss, slot: Vector) -> Estimate | None:
        chief, fix, kalman = gnss.chief(), self._screen(gnss.baseline()), self._kalman
        chief = chief if chief is not None and plausible_orbit(chief) else None
        finding, thrust_ratio = Finding.NOTHING, None
        if kalman is not None and not 0 < time_us - kalman.time_us <= MAX_GAP_US:
            kalman = self._kalman = None
            finding = Finding.RESTART

        if kalman is not None:
            kalman.predict(time_us, [self._own, self._chiefs], chief)
            if fix is not None and fix.velocity_m_s is None:
                finding, thrust_ratio = self._take(kalman, fix.position_m)
        elif chief is not None and fix is not None:
            kalman = self._kalman = self._start(time_us, chief, fix.position_m, slot)
        else:
            return None
        if fix is not None and fix.velocity_m_s is not None:
            self._assume(kalman, fix.position_m, fix.velocity_m_s)
        return self._publish(kalman, finding, thrust_ratio)

    def _screen(self, fix: Fix | None) -> Fix | None:
        """The fix if it is sane, with a velocity exactly when navigation is assumed."""
        if fix is None or not bounded(fix.position_m, MAX_BASELINE_M):
            return None
        if self._table.source is not Source.ASSUMED:
            return Fix(fix.position_m)
        return fix if fix.velocity_m_s is not None and bounded(fix.velocity_m_s, MAX_RATE_M_S) else None

    def _start(self, time_us: int, chief: Vector, fix: Vector, slot: Vector) -> Kalman:
        """A deputy found in its slot is probably moving with it; if not, that shows as a kick."""
        kalman = Kalman(self._table, time_us, chief)
        expected = kalman.frame.from_hill(slot)
        near = length(fix - expected[:3]) < NEAR_SLOT_M + 5 * self._table.white_m
        sigma = SLOT_VELOCITY_SIGMA_M_S + 1e-5 * length(fix) if near else OPEN_VELOCITY_SIGMA_M_S
        kalman.open(fix, expected[3:], sigma**2)
        self._anomalies.accepted(kalman)
        self._opened_us = self._fix_us = time_us
        return kalman

    def _assume(self, kalman: Kalman, position: Vector, velocity: Vector) -> None:
        """The published shortcut: the fix is the estimate, with white errors in the Hill frame."""
        turn, variance = skew(kalman.frame.rate_rad_s @ kalman.frame.axes), self._table.white_m**2
        kalman.open(position, velocity, self._table.velocity_m_s**2)
        kalman.p[VELOCITY, POSITION], kalman.p[POSITION, VELOCITY] = variance * turn, variance * turn.T
        kalman.p[VELOCITY, VELOCITY] += variance * turn @ turn.T
        self._opened_us = self._fix_us = kalman.time_us

    def _take(self, kalman: Kalman, fix: Vector) -> tuple[Finding, float | None]:
        innovation = fix - H @ kalman.x
        if kalman.correct(innovation):
            self._fix_us = kalman.time_us
            return self._anomalies.accepted(kalman)
        finding, ratio = self._anomalies.rejected(kalman, fix, innovation, self._own.delta_v_m_s @ kalman.frame.axes)
        if finding is not Finding.OUTLIER:
            self._opened_us = self._fix_us = kalman.time_us
        return finding, ratio

    def _publish(self, kalman: Kalman, finding: Finding, thrust_ratio: float | None) -> Estimate | None:
        to_hill = kalman.frame.matrix
        state, covariance = to_hill @ kalman.x[:6], to_hill @ kalman.p[:6, :6] @ to_hill.T
        variances = covariance.diagonal()
        if not (variances.min() > 0 and variances.sum() < MAX_BASELINE_M**2 and bounded(state, 2 * MAX_BASELINE_M)):
            self._kalman = None
            return None
        return Estimate(
            kalman.time_us,
            state,
            covariance,
            kalman.chief,
            kalman.x[ACCELERATION].copy(),
            fix_age_us=kalman.time_us - self._fix_us,
            settled=kalman.time_us - self._opened_us >= self._table.settle_us,
            finding=finding,
            thrust_ratio=thrust_ratio,
        )
