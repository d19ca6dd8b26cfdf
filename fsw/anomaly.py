"""What the filter's innovations mean.

Outliers scatter; a kick puts successive rejected fixes on a line; an open valve bends that line along the nozzle.
A wrong thrust leaves the burn's own signature, which a likelihood-ratio test finds in the accepted fixes and a
plain comparison finds in the rejected ones.
"""

import math
from collections import deque

import numpy as np

from fsw.estimate import Burn, Finding
from fsw.kalman import I3, POSITION, VELOCITY, Kalman
from fsw.orbit import length
from fsw.tables import Source
from hal.records import Vector

RUNAWAY_WINDOW_S = 120.0
THRUST_SIGMAS = 5.5
THRUST_RESOLUTION = 0.05


def _aligned(a: Vector, b: Vector, cosine: float) -> bool:
    return bool(a @ b > cosine * length(a) * length(b))


class Anomalies:
    """Each method returns the finding and, if there is one, the verdict on the thrust."""

    def __init__(self) -> None:
        self._rejected: deque[tuple[int, Vector]] = deque(maxlen=3)
        self._last_kick: tuple[int, Vector] = (0, np.zeros(3))
        self.last_pulse = Burn(0, 0, np.zeros(3))
        self.unconfirmed = 0  # fixes still to agree before a start away from the slot is believed

    def start(self, unconfirmed: int) -> None:
        self._rejected.clear()
        self.unconfirmed = unconfirmed

    def accepted(self, kalman: Kalman) -> tuple[Finding, float | None]:
        self._rejected.clear()
        self.unconfirmed, kalman.fix_us = max(self.unconfirmed - 1, 0), kalman.time_us
        significant = kalman.evidence**2 > THRUST_SIGMAS**2 * kalman.weight
        if not significant and kalman.weight < THRUST_RESOLUTION**-2:
            return Finding.NOTHING, None
        excess = kalman.evidence / kalman.weight if significant else 0.0
        plausible = -1.5 < excess < 2  # anything else is a push from outside, not a property of the thruster
        if significant and plausible:
            kalman.x += excess * kalman.signature
            kalman.p += np.outer(kalman.signature, kalman.signature) / kalman.weight
        kalman.forget_burns()
        return Finding.NOTHING, 1 + excess if plausible else None

    def rejected(self, kalman: Kalman, fix: Vector, innovation: Vector) -> tuple[Finding, float | None]:
        """Opens the filter again unless the finding is an outlier."""
        table = kalman.table
        self._rejected.append((kalman.time_us, innovation))
        if len(self._rejected) < 3:
            return Finding.OUTLIER, None
        (first_us, first), (middle_us, middle), (now_us, _) = self._rejected
        early, late = (middle_us - first_us) * 1e-6, (now_us - middle_us) * 1e-6
        span = early + late
        slope = (innovation - first) / span
        sag = first + slope * early - middle
        noise, thrust_sag = table.white_m**2 + table.correlated_m**2, table.thrust_m_s2 * early * late / 2
        scatter = math.sqrt(1.5 * noise * table.gate)
        bent_by_thrust = (
            _aligned(sag, slope, 0.7)
            and length(slope) > 0.45 * table.thrust_m_s2 * span
            and length(sag) <= scatter + 1.2 * thrust_sag
        )
        if length(sag) > scatter and not bent_by_thrust:
            return Finding.OUTLIER, None

        nozzle = self.last_pulse.delta_v_m_s @ kalman.frame.axes
        accelerating = (
            _aligned(slope, nozzle, 0.9)
            and length(slope) > 0.6 * table.thrust_m_s2 * span
            and sag @ nozzle > thrust_sag * length(nozzle) / 2
            and thrust_sag**2 > 6 * noise
        )
        # A brake that falls short looks like a second kick the same way.
        braked = self._last_kick[0] < self.last_pulse.start_us < now_us
        soon = (now_us - self._last_kick[0]) * 1e-6 < max(RUNAWAY_WINDOW_S, 2 * span)
        again = not braked and soon and _aligned(innovation, self._last_kick[1], 0.7)
        expected = kalman.sees @ kalman.signature
        burn_is_missing = length(innovation + expected) < length(expected) / 2

        velocity = kalman.x[VELOCITY] + slope
        if accelerating:  # the slope is the velocity at the middle of the span
            velocity += span / 2 * table.thrust_m_s2 * slope / length(slope)
        prior = min(kalman.p[VELOCITY, VELOCITY].diagonal().max(), 1e-6)
        # Carrier phase measures the move, not the place: the old uncertainty of position stays.
        place = kalman.p[POSITION, POSITION].diagonal().max() if table.source is Source.CARRIER else 0.0
        kalman.open(fix, table.white_m**2 + place, velocity, 2 * noise / span**2 + prior)
        # The last fix is in both the position and the slope.
        kalman.p[POSITION, VELOCITY] = kalman.p[VELOCITY, POSITION] = table.white_m**2 / span * I3
        first_fixes_were_wrong = self.unconfirmed > 0
        self.start(unconfirmed=0)
        if first_fixes_were_wrong:
            return Finding.NOTHING, None
        if burn_is_missing:
            return Finding.NOTHING, 0.0
        self._last_kick = (now_us, innovation)
        return Finding.RUNAWAY if accelerating or again else Finding.KICK, None
