"""The navigator's epoch: start, predict, take the measurements, publish."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from fsw.anomaly import Anomalies
from fsw.baseline import MAX_BASELINE_M, AssumedFixes, BaselineFixes
from fsw.carrier import CarrierPhase
from fsw.estimate import Burn, Estimate, Finding
from fsw.kalman import ACCELERATION, Kalman
from fsw.orbit import bounded, length, plausible_orbit
from fsw.tables import NavTable, Source
from hal.ports import Gnss
from hal.records import Matrix, Vector

MAX_GAP_US = 300_000_000  # a longer silence of the clock starts the filter again, which bounds the work
NEAR_SLOT_M = 1.0
SLOT_VELOCITY_SIGMA_M_S = 1e-3
OPEN_VELOCITY_SIGMA_M_S = 10.0
CURVATURE_PER_M_S = 3e-10  # a slot is linear motion, whose velocity errs with the square of the range
CONFIRMING_FIXES = 3


class Sensor(Protocol):
    """One kind of GNSS measurement, and how the filter takes it."""

    sees: Matrix
    fix_sigma_m: float  # of `locate`
    prior_sigma_m: float  # to start the filter with

    def locate(self, gnss: Gnss, chief: Vector) -> Vector | None:
        """A first fix."""

    def update(self, kalman: Kalman, anomalies: Anomalies, gnss: Gnss, first: bool) -> dict[str, Any] | None:
        """Returns what it found, as fields of the estimate; None if the filter is lost."""


_SENSORS: dict[Source, Callable[[NavTable], Sensor]] = {
    Source.ASSUMED: AssumedFixes,
    Source.BASELINE: BaselineFixes,
    Source.CARRIER: CarrierPhase,
}


class FilterNavigator:
    def __init__(self, table: NavTable) -> None:
        self._table = table
        self._sensor = _SENSORS[table.source](table)
        self._kalman: Kalman | None = None
        self._anomalies = Anomalies()
        self._chiefs_burn = Burn(0, 0, np.zeros(3), by_chief=True)

    def expect(self, burn: Burn) -> None:
        if burn.by_chief:
            self._chiefs_burn = burn
        else:
            self._anomalies.last_pulse = burn

    def update(self, time_us: int, gnss: Gnss, slot: Vector) -> Estimate | None:
        chief, kalman = gnss.chief(), self._kalman
        chief = chief if chief is not None and plausible_orbit(chief) else None
        running = kalman is not None and 0 < time_us - kalman.time_us <= MAX_GAP_US
        restart = {"finding": Finding.RESTART} if kalman is not None and not running else {}
        self._kalman = None
        if kalman is not None and running:
            kalman.predict(time_us, [self._anomalies.last_pulse, self._chiefs_burn], chief)
        elif chief is not None and (fix := self._sensor.locate(gnss, chief)) is not None:
            kalman = self._start(time_us, chief, fix, slot)
        else:
            return None
        found = self._sensor.update(kalman, self._anomalies, gnss, first=not running)
        estimate = None if found is None else self._publish(kalman, found | restart)
        self._kalman = kalman if estimate else None
        return None if self._anomalies.unconfirmed else estimate

    def _start(self, time_us: int, chief: Vector, fix: Vector, slot: Vector) -> Kalman:
        """A deputy found in its slot is probably moving with it; if not, that shows as a kick."""
        kalman = Kalman(self._table, time_us, chief, self._sensor.sees)
        expected = kalman.frame.from_hill(slot)
        near = length(fix - expected[:3]) < NEAR_SLOT_M + 5 * self._sensor.fix_sigma_m
        sigma = SLOT_VELOCITY_SIGMA_M_S + 1e-5 * length(fix) if near else OPEN_VELOCITY_SIGMA_M_S
        sigma = max(sigma, CURVATURE_PER_M_S * float(fix @ fix))
        kalman.open(fix, self._sensor.prior_sigma_m**2, expected[3:], sigma**2)
        self._anomalies.start(unconfirmed=0 if near else CONFIRMING_FIXES)
        return kalman

    def _publish(self, kalman: Kalman, found: dict[str, Any]) -> Estimate | None:
        """None if the filter is no longer sound."""
        to_hill = kalman.frame.matrix
        state, covariance = to_hill @ kalman.x[:6], to_hill @ kalman.p[:6, :6] @ to_hill.T
        variances = covariance.diagonal()
        if not (variances.min() > 0 and variances.sum() < MAX_BASELINE_M**2 and bounded(state, 2 * MAX_BASELINE_M)):
            return None
        # The chief's velocity is known only roughly, so the Hill frame is rolled a little and turns a little too fast.
        (x, y, z, _, vy, vz), n = state.tolist(), kalman.frame.rate_rad_s[2]
        errors = self._table.frame_rad * np.array([[0, z, -y, n * z, vz, -vy - n * x], [0, 0, 0, n * y, -n * x, 0]])
        return Estimate(
            kalman.time_us,
            state,
            covariance + errors.T @ errors,
            kalman.chief,
            kalman.x[ACCELERATION].copy(),
            fix_age_us=kalman.time_us - kalman.fix_us,
            settled=kalman.time_us - kalman.opened_us >= self._table.settle_us,
            **found,
        )
