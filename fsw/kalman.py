"""The extended Kalman filter's two steps.

Its states are deputy minus chief (position and velocity, inertial axes), the differential acceleration (Hill axes),
and then the measurements' correlated errors: three for baseline fixes, or one a channel for carrier phase.
"""

import numpy as np

from fsw.estimate import Burn
from fsw.orbit import HillFrame, coast, length
from fsw.tables import NavTable
from hal.records import Matrix, Vector

POSITION, VELOCITY, ACCELERATION, BIAS = slice(0, 3), slice(3, 6), slice(6, 9), slice(9, None)
MAX_STEP_US = 15_000_000
I3 = np.eye(3)


class Kalman:
    def __init__(self, table: NavTable, time_us: int, chief: Vector, sees: Matrix) -> None:
        """`sees` is how a position innovation depends on the states; its width is their count."""
        self.table, self.sees = table, sees
        self.time_us = self.opened_us = self.fix_us = time_us
        self.place_chief(chief)
        self.identity = np.eye(sees.shape[1])
        self.x, self.p = np.zeros(sees.shape[1]), 0 * self.identity
        self.p[ACCELERATION, ACCELERATION] = table.acceleration_m_s2**2 * I3
        self.fades = np.ones_like(self.x[BIAS], dtype=bool)  # an ambiguity does not
        self.forget_burns()

    def place_chief(self, chief: Vector) -> None:
        self.chief, self.frame = chief, HillFrame(chief, self.table.gravity)

    def forget_burns(self) -> None:
        # The error that 100% more thrust in the recent burns would have left, and the innovations' fit to it.
        self.signature = np.zeros_like(self.x)
        self.evidence = self.weight = 0.0

    def open(self, fix: Vector, position_variance: float, velocity: Vector, velocity_variance: float) -> None:
        """Forgets all but the acceleration, and starts again from one fix."""
        kept, in_fix = self.p[ACCELERATION, ACCELERATION], self.sees[:, BIAS]
        self.x[POSITION], self.x[VELOCITY], self.x[BIAS] = fix, velocity, 0.0
        errors = np.vstack([-in_fix, 0 * in_fix, 0 * in_fix, in_fix.T @ in_fix])
        self.p = self.table.correlated_m**2 * errors @ errors.T
        self.p[POSITION, POSITION] += position_variance * I3
        self.p[VELOCITY, VELOCITY] = velocity_variance * I3
        self.p[ACCELERATION, ACCELERATION] = kept
        self.opened_us = self.fix_us = self.time_us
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

    def correct(self, h: Matrix, innovation: Vector, noise: float, gate: float) -> bool:
        """Uses the innovation of a measurement `h` · x with white variance `noise`, unless it is outside the gate."""
        information = np.linalg.inv(h @ self.p @ h.T + noise * self.identity[: len(h), : len(h)])
        if not innovation @ information @ innovation <= gate:
            return False
        gain, echo = self.p @ h.T @ information, h @ self.signature
        self.x += gain @ innovation
        self.signature -= gain @ echo
        self.evidence += float(echo @ information @ innovation)
        self.weight += float(echo @ information @ echo)
        keep = self.identity - gain @ h
        joseph = keep @ self.p @ keep.T + noise * gain @ gain.T
        self.p = (joseph + joseph.T) / 2
        return True

    def solve_for(self, state: int, h: Vector, residual: float, noise: float) -> None:
        """Sets a state that nothing is known of to whatever explains a measurement of `h` · x plus that state."""
        link = self.p @ h
        self.p[state] = self.p[:, state] = -link
        self.p[state, state] = h @ link + noise
        self.x[state], self.signature[state] = residual, -h @ self.signature

    def _axes_after(self, t: float) -> Matrix:
        angle = self.frame.rate_rad_s[2] * t
        c = 1 - angle**2 / 2
        turn: Matrix = np.array([[c, angle, 0], [-angle, c, 0], [0, 0, 1]])
        return turn @ self.frame.axes

    def _coast(self, h: float) -> Vector:
        table, axes = self.table, self._axes_after(h / 2)
        ratio = h / table.correlated_s
        decay = 1 / (1 + ratio + ratio**2 / 2 + ratio**3 / 6)  # exp(−ratio), as the C has it
        decays = np.where(self.fades, decay, 1.0)
        tide = table.gravity.mu_m3_s2 / length(self.chief[:3]) ** 3 * (3 * np.outer(axes[0], axes[0]) - I3)
        drift, kick = self.identity.copy(), self.identity.copy()
        drift[POSITION, VELOCITY] = h / 2 * I3
        kick[VELOCITY, POSITION], kick[VELOCITY, ACCELERATION], kick[BIAS, BIAS] = (
            h * tide,
            h * axes.T,
            np.diag(decays),
        )
        transition = drift @ kick @ drift

        chief, self.x[:6] = coast(table.gravity, h, self.x[ACCELERATION] @ axes, self.chief, self.x[:6])
        span = h * max(1.0, (length(self.x[POSITION]) / table.walk_beyond_m) ** 2)
        walk = table.velocity_walk_m2_s3 * span
        variances = [
            walk * h * h / 3,
            walk,
            table.acceleration_walk_m2_s5 * span,
            table.correlated_m**2 * (1 - decay**2),
        ]
        noise = np.diag(np.repeat(variances, [3, 3, 3, len(decays)]))
        noise[POSITION, VELOCITY] = noise[VELOCITY, POSITION] = walk * h / 2 * I3

        self.x[BIAS] *= decays
        self.signature = transition @ self.signature
        self.p = transition @ self.p @ transition.T + noise
        return chief

    def _add_burn(self, burn: Burn, to_us: int) -> None:
        start_us, end_us = max(burn.start_us, self.time_us), min(burn.end_us, to_us)
        share = (end_us - start_us) / (burn.end_us - burn.start_us)
        lever_s = (to_us - (start_us + end_us) / 2) * 1e-6
        delta_v = share * burn.delta_v_m_s @ self._axes_after((to_us - self.time_us) * 1e-6 - lever_s)
        effect = lever_s * self.identity[:, POSITION] + self.identity[:, VELOCITY]
        if burn.by_chief:
            self.x -= effect @ delta_v
            return
        along, across = self.table.burn_magnitude**2, self.table.burn_pointing_rad**2
        spread = (along - across) * np.outer(delta_v, delta_v) + across * (delta_v @ delta_v) * I3
        self.x += effect @ delta_v
        self.signature += effect @ delta_v
        # One pulse has one error, however many steps it spans: dividing by the share makes the parts sum to it.
        self.p += effect @ spread @ effect.T / share
