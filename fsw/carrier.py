"""The filter's update from code and carrier phase, differenced between the receivers and between satellites.

Each channel has one state: its phase less the range, the clocks and the whole cycles counted so far. While the
channel floats, that is its unknown ambiguity plus multipath; once fixed, it is multipath alone, and decays.
The clocks are a scratch state, solved afresh each epoch from a reference satellite. That equals double differencing
with its correlations, and lets the reference change at any epoch for nothing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.anomaly import Anomalies
from fsw.baseline import MAX_BASELINE_M
from fsw.estimate import Finding
from fsw.fixed import to_fixed
from fsw.integers import nearest_integers
from fsw.kalman import BIAS, POSITION, VELOCITY, Kalman
from fsw.orbit import bounded, length
from fsw.slips import WAVELENGTH_M, explain, fit
from fsw.tables import NavTable
from hal.ports import Gnss
from hal.records import Integers, Matrix, Observation, Vector

CHANNELS = 12
CLOCK = BIAS.start + CHANNELS
FEWEST_FIXED = 5
FREE_VARIANCE_M2 = 1e4
LEAST_RATIO = 2.0  # of the second best candidate's cost to the best's
LEAST_MARGIN = 20.0  # between them: odds of 20,000 to 1
MOST_DOUBT = 12
CODE_FIX_SIGMAS = 3.0  # a fix from code, against one difference


@dataclass(frozen=True)
class Difference:
    """One satellite that both receivers see: deputy minus chief."""

    prn: int
    place: int  # among the deputy's own observations
    code_m: float
    phase_m: float
    sight_m: Vector  # from the chief to the satellite

    def range_at(self, baseline_m: Vector) -> tuple[float, Vector]:
        """What the difference in range would be at a baseline, and its slope there."""
        away = baseline_m - self.sight_m
        return length(away) - length(self.sight_m), away / length(away)


@dataclass
class Channel:
    state: int
    cycles: float
    fixed: bool


def _sane(observations: Sequence[Observation]) -> dict[int, tuple[int, Observation]]:
    first = {o.prn: (place, o) for place, o in reversed(list(enumerate(observations)))}
    return {prn: (k, o) for prn, (k, o) in first.items() if prn and abs(o.code_m) < 1e9 and abs(o.phase_m) < 1e9}


def _differences(gnss: Gnss, chief: Vector) -> list[Difference]:
    theirs = {prn: o for prn, (_, o) in _sane(gnss.chief_observations()).items()}
    paired = [
        Difference(
            o.prn, k, o.code_m - theirs[o.prn].code_m, o.phase_m - theirs[o.prn].phase_m, o.satellite_m - chief[:3]
        )
        for k, o in sorted(_sane(gnss.observations()).values(), key=lambda item: item[0])
        if o.prn in theirs
    ]
    return [d for d in paired if bounded(d.sight_m, 1e9) and length(d.sight_m) > 1e6]


def _measure(kalman: Kalman, difference: Difference, value_m: float, *states: int) -> tuple[Vector, float]:
    """The row and the residual of a measurement of the range plus those states."""
    row = np.zeros_like(kalman.x)
    range_m, row[POSITION] = difference.range_at(kalman.x[POSITION])
    row[list(states)] = 1
    return row, value_m - range_m - float(kalman.x[list(states)].sum())


def _correct(kalman: Kalman, row: Vector, residual_m: float, sigma_m: float, gate: float = math.inf) -> bool:
    return kalman.correct(row[None], np.array([residual_m]), sigma_m**2, gate)


def _clear(kalman: Kalman, state: int, variance: float) -> None:
    kalman.p[state] = kalman.p[:, state] = kalman.x[state] = kalman.signature[state] = 0
    kalman.p[state, state] = variance


class CarrierPhase:
    sees: Matrix = np.eye(3, CLOCK + 1)

    def __init__(self, table: NavTable) -> None:
        self._table = table
        self.fix_sigma_m = CODE_FIX_SIGMAS * table.code_m
        self.prior_sigma_m = 10 * self.fix_sigma_m  # the code is about to be used again, so it must count for little
        self._channels: dict[int, Channel] = {}
        self._doubt = 0

    def locate(self, gnss: Gnss, chief: Vector) -> Vector | None:
        differences, fix = _differences(gnss, chief), np.zeros(3)
        if len(differences) < 4:
            return None
        for _ in range(3):
            ranges_m, slopes = zip(*(d.range_at(fix) for d in differences), strict=True)
            residuals_m = np.array([d.code_m for d in differences]) - ranges_m
            fix += fit(np.array(slopes), residuals_m, self._table.code_m**2, 1e14)[0][:3]
            if not bounded(fix, 10 * MAX_BASELINE_M):
                return None
        return fix if bounded(fix, MAX_BASELINE_M) else None

    def update(self, kalman: Kalman, anomalies: Anomalies, gnss: Gnss, first: bool) -> dict[str, Any] | None:
        if first:
            self._channels, self._doubt = {}, 0
        differences = _differences(gnss, kalman.chief)
        # A channel lives while both receivers track its satellite; a lost crosslink message does not end it.
        self._keep(kalman, [d.prn for d in differences] if gnss.chief_observations() else [*_sane(gnss.observations())])
        if len(differences) < 2:
            return {}
        tracked = len(self._channels)
        move_m = self._screen(kalman, [d for d in differences if d.prn in self._channels])
        found: dict[str, Any] = {"slipped": len(self._channels) < tracked}
        if move_m is not None:
            finding, thrust_ratio = anomalies.rejected(kalman, kalman.x[POSITION] + move_m, move_m)
            if finding is not Finding.OUTLIER:  # the filter is open again, and the integers that were fixed still hold
                self._keep(kalman, [prn for prn, channel in self._channels.items() if channel.fixed])
                for channel in self._channels.values():
                    _clear(kalman, channel.state, self._table.correlated_m**2)
            return found | {"finding": finding, "thrust_ratio": thrust_ratio}

        rejected = self._take_code(kalman, differences)
        self._take_phase(kalman, differences)
        misfit = self._fix_integers(kalman)
        for channel in self._channels.values():
            kalman.fades[channel.state - BIAS.start] = channel.fixed
        found |= {"finding": Finding.OUTLIER if rejected else Finding.NOTHING, "integers": self._integers(differences)}
        # A push while the receiver was blind leaves the filter sure of the wrong place.
        self._doubt = self._doubt + 4 if 3 * rejected >= len(differences) else self._doubt + 1 if misfit else 0
        return None if self._doubt >= MOST_DOUBT else found | {"thrust_ratio": anomalies.accepted(kalman)[1]}

    def _keep(self, kalman: Kalman, prns: Sequence[int]) -> None:
        for prn in set(self._channels) - set(prns):
            _clear(kalman, self._channels.pop(prn).state, 0.0)

    def _phase_m(self, difference: Difference) -> float:
        return difference.phase_m - WAVELENGTH_M * self._channels[difference.prn].cycles

    def _screen(self, kalman: Kalman, tracked: list[Difference]) -> Vector | None:
        """Drops the channels that have slipped. If the rest agree on a move that was not expected, returns it."""
        if not tracked:
            return None
        table, gap_s = self._table, (kalman.time_us - kalman.fix_us) * 1e-6
        measured = [_measure(kalman, d, self._phase_m(d), self._channels[d.prn].state) for d in tracked]
        equations = np.array([row[POSITION] for row, _ in measured]), np.array([residual for _, residual in measured])
        variance = 2 * table.phase_m**2 + 2 * table.correlated_m**2 * min(gap_s / table.correlated_s, 1)
        prior = 1e-12 + gap_s**2 * kalman.p[VELOCITY, VELOCITY].trace()
        expected = explain(*equations, variance, prior, table.gate)
        moved = (
            explain(*equations, variance, FREE_VARIANCE_M2, table.gate) if not expected and len(tracked) >= 5 else None
        )
        self._keep(kalman, [tracked[k].prn for k in (expected or moved or [[]])[0]])
        return moved[1] if moved else None

    def _take_code(self, kalman: Kalman, differences: list[Difference]) -> int:
        """Returns the count rejected. The reference has the median residual, which no single outlier can have."""
        sigma_m = self._table.code_m
        reference = sorted(differences, key=lambda d: _measure(kalman, d, d.code_m)[1])[len(differences) // 2]
        kalman.solve_for(CLOCK, *_measure(kalman, reference, reference.code_m), sigma_m**2)
        others = (d for d in differences if d is not reference)
        return sum(
            not _correct(kalman, *_measure(kalman, d, d.code_m, CLOCK), sigma_m, self._table.gate) for d in others
        )

    def _open(self, difference: Difference, residual_m: float, fixed: bool) -> int:
        state = min(set(range(BIAS.start, CLOCK)) - {channel.state for channel in self._channels.values()})
        self._channels[difference.prn] = Channel(state, round(residual_m / WAVELENGTH_M), fixed)
        return state

    def _take_phase(self, kalman: Kalman, differences: list[Difference]) -> None:
        channels, sigma_m = self._channels, self._table.phase_m
        fixed = [d for d in differences if d.prn in channels and channels[d.prn].fixed]
        reference = max(fixed or differences, key=lambda d: d.sight_m @ kalman.frame.axes[0] / length(d.sight_m))
        if not fixed:  # only differences between channels' cycles mean anything, so the first is fixed by definition
            self._keep(kalman, [])
            _clear(kalman, self._open(reference, reference.phase_m, fixed=True), self._table.correlated_m**2)
        at_reference = _measure(kalman, reference, self._phase_m(reference), channels[reference.prn].state)
        kalman.solve_for(CLOCK, *at_reference, sigma_m**2)
        for d in differences:
            if d is not reference and d.prn in channels:
                _correct(kalman, *_measure(kalman, d, self._phase_m(d), channels[d.prn].state, CLOCK), sigma_m)
        for d in differences:
            if d.prn not in channels:
                state = self._open(d, _measure(kalman, d, d.phase_m, CLOCK)[1], fixed=False)
                kalman.solve_for(state, *_measure(kalman, d, self._phase_m(d), CLOCK), sigma_m**2)

    def _fix_integers(self, kalman: Kalman) -> bool:
        """Fixes every floating channel, or none. Returns True if even the best integers do not fit the covariance."""
        floating = sorted((channel for channel in self._channels.values() if not channel.fixed), key=lambda c: c.state)
        states, multipath_m = [channel.state for channel in floating], self._table.correlated_m
        if not floating or not bounded(kalman.x[states], 1e9 * WAVELENGTH_M):
            return False
        covariance = kalman.p[np.ix_(states, states)] + multipath_m**2 * np.eye(len(states))
        found = nearest_integers(kalman.x[states] / WAVELENGTH_M, covariance / WAVELENGTH_M**2)
        if found is None:
            return False
        integers, best, second = found
        if best > self._table.gate + 2 * len(states):
            return True
        if second >= max(LEAST_RATIO * best, best + LEAST_MARGIN):
            for channel, cycles in zip(floating, integers.tolist(), strict=True):
                channel.cycles, channel.fixed = channel.cycles + cycles, True
                kalman.x[channel.state] -= WAVELENGTH_M * cycles
                _correct(kalman, kalman.identity[channel.state], -kalman.x[channel.state], multipath_m)
        return False

    def _integers(self, differences: list[Difference]) -> Integers | None:
        fixed = {d.place: to_fixed(c.cycles, 1) for d in differences if (c := self._channels[d.prn]).fixed}
        return fixed if len(fixed) >= FEWEST_FIXED else None
