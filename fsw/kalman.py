"""The extended Kalman filter's two steps.

Its twelve states are deputy minus chief (position and velocity, inertial axes), the differential acceleration
(Hill axes) and the fixes' correlated error.
"""

import numpy as np

from fsw.estimate import Burn
from fsw.orbit import HillFrame, coast, length
from fsw.tables import NavTable
from hal.records import Matrix, Vector

POSITION, VELOCITY, ACCELERATION, BIAS = slice(0, 3), slice(3, 6), slice(6, 9), slice(9, 12)
MAX_STEP_US = 15_000_000
I3, I12 = np.eye(3), np.eye(12)
H = np.hstack([I3, 0 * I3, 0 * I3, I3])


class Kalman:
    def __init__(self, table: NavTable, time_us: int, chief: Vector) -> None:
        self.table = table
        self.time_us = time_us
        self.place_chief(chief)
        self.x = np.zeros(12)
        self.p = np.zeros((12, 12))
        self.p[ACCELERATION, ACCELERATION] = table.acceleration_m_s2**2 * I3
        self.forget_burns()

    def place_chief(self, chief: Vector) -> None:
        self.chief, self.frame = chief, HillFrame(chief, self.table.gravity)

    def forget_burns(self) -> None:
        # The error that 100% more thrust in the recent burns would have left, and the innovations' fit to it.
        self.signature = np.zeros(12)
        self.evidence = self.weight = 0.0

    def open(self, fix: Vector, velocity: Vector, velocity_variance: float) -> None:
        """Forgets position, velocity and bias, and starts them again from one fix."""
        bias, kept = self.table.correlated_m**2 * I3, self.p[ACCELERATION, ACCELERATION]
        self.x[POSITION], self.x[VELOCITY], self.x[BIAS] = fix, velocity, 0.0
        self.p = np.zeros((12, 12))
        self.p[POSITION, POSITION] = self.table.white_m**2 * I3 + bias
        self.p[VELOCITY, VELOCITY] = velocity_variance * I3
        self.p[ACCELERATION, ACCELERATION] = kept
        self.p[BIAS, BIAS] = bias
        self.p[POSITION, BIAS] = self.p[BIAS, POSITION] = -bias
        self.forget_burns()

    def predict(self, time_us: int, burns: list[Burn], chief_fix: Vector | None) -> None:
        while self.time_us < time_us:
            to_us = min(time_us, self.time_us + MAX_STEP_US)
            chief = self._coast((to_us - self.time_us) * 1e-6)
            for burn in burns:
                if max(burn.start_us, self.time_us) < min(burn.end_us, to_us):
                    self._add_burn(burn, to_us)
            self.place_chief(chief_fix if to_us == time_us and chief_fix is not None else chief)
            self.time_us = to_us

    def correct(self, innovation: Vector) -> bool:
        """Uses the innovation, unless it is outside the gate."""
        noise = self.table.white_m**2
        information = np.linalg.inv(H @ self.p @ H.T + noise * I3)
        if not innovation @ information @ innovation <= self.table.gate:
            return False
        gain, echo = self.p @ H.T @ information, H @ self.signature
        self.x += gain @ innovation
        self.signature -= gain @ echo
        self.evidence += float(echo @ information @ innovation)
        self.weight += float(echo @ information @ echo)
        keep = I12 - gain @ H
        joseph = keep @ self.p @ keep.T + noise * gain @ gain.T
        self.p = (joseph + joseph.T) / 2
        return True

    def _axes_after(self, t: float) -> Matrix:
        angle = self.frame.rate_rad_s[2] * t
        c = 1 - angle**2 / 2
        turn: Matrix = np.array([[c, angle, 0], [-angle, c, 0], [0, 0, 1]])
        return turn @ self.frame.axes

    def _coast(self, h: float) -> Vector:
        table, axes = self.table, self._axes_after(h / 2)
        ratio = h / table.correlated_s
        decay = 1 / (1 + ratio + ratio**2 / 2 + ratio**3 / 6)  # exp(−ratio), as the C has it
        tide = table.gravity.mu_m3_s2 / length(self.chief[:3]) ** 3 * (3 * np.outer(axes[0], axes[0]) - I3)
        drift, kick = I12.copy(), I12.copy()
        drift[POSITION, VELOCITY] = h / 2 * I3
        kick[VELOCITY, POSITION], kick[VELOCITY, ACCELERATION], kick[BIAS, BIAS] = (h * tide, h * axes.T, decay * I3)
        transition = drift @ kick @ drift

        walk = table.velocity_walk_m2_s3 * h
        variances = [walk * h * h / 3, walk, table.acceleration_walk_m2_s5 * h, table.correlated_m**2 * (1 - decay**2)]
        noise = np.diag(np.repeat(variances, 3))
        noise[POSITION, VELOCITY] = noise[VELOCITY, POSITION] = walk * h / 2 * I3

        chief, self.x[:6] = coast(table.gravity, h, self.x[ACCELERATION] @ axes, self.chief, self.x[:6])
        self.x[BIAS] *= decay
        self.signature = transition @ self.signature
        self.p = transition @ self.p @ transition.T + noise
        return chief

    def _add_burn(self, burn: Burn, to_us: int) -> None:
        start_us, end_us = max(burn.start_us, self.time_us), min(burn.end_us, to_us)
        share = (end_us - start_us) / (burn.end_us - burn.start_us)
        lever_s = (to_us - (start_us + end_us) / 2) * 1e-6
        delta_v = share * burn.delta_v_m_s @ self._axes_after((to_us - self.time_us) * 1e-6 - lever_s)
        effect = np.vstack([lever_s * I3, I3, 0 * I3, 0 * I3])
        if burn.by_chief:
            self.x -= effect @ delta_v
            return
        along, across = self.table.burn_magnitude**2, self.table.burn_pointing_rad**2
        spread = (along - across) * np.outer(delta_v, delta_v) + across * (delta_v @ delta_v) * I3
        self.x += effect @ delta_v
        self.signature += effect @ delta_v
        # One pulse has one error, however many steps it spans: dividing by the share makes the parts sum to it.
        self.p += effect @ spread @ effect.T / share
