"""Linear motion of mean relative orbital elements about a near-circular orbit, with J2 and differential drag.

The elements are [da, dλ, ex, ey, ix, iy] in metres. The clock is the chief's mean argument of latitude, unwrapped.
A burn is Δv / n, so it is in metres too. Angles may be arrays; matrices then gain their leading axes.
"""

import math
from dataclasses import dataclass

import numpy as np

from hal.records import Matrix, Vector


@dataclass(frozen=True)
class Model:
    semi_major_axis_m: float
    mean_motion_rad_s: float
    inclination_rad: float
    gamma: float  # (J2 / 2) (Re / p)²
    decay_m_rad: float  # of da, by differential drag
    altitude_m: float  # the chief's, averaged over an orbit

    def transition(self, arc_rad: Vector | float) -> Matrix:
        """Over an arc, without drag."""
        arc, i = np.asarray(arc_rad), self.inclination_rad
        turn = 1.5 * self.gamma * (5 * math.cos(i) ** 2 - 1) * arc
        phi = np.zeros((*arc.shape, 6, 6))
        phi[..., 0, 0] = phi[..., 1, 1] = phi[..., 4, 4] = phi[..., 5, 5] = 1
        phi[..., 1, 0] = -1.5 * arc
        phi[..., 1, 4] = -10.5 * self.gamma * math.sin(2 * i) * arc
        phi[..., 2, 2] = phi[..., 3, 3] = np.cos(turn)
        phi[..., 3, 2] = np.sin(turn)
        phi[..., 2, 3] = -phi[..., 3, 2]
        phi[..., 5, 4] = 3 * self.gamma * math.sin(i) ** 2 * arc
        return phi

    def coast(self, roe_m: Vector, arc_rad: Vector | float) -> Matrix:
        moved: Matrix = self.transition(arc_rad) @ roe_m
        moved[..., 0] -= self.decay_m_rad * arc_rad
        moved[..., 1] += 0.75 * self.decay_m_rad * arc_rad**2
        return moved

    def positions(self, roe_m: Vector, from_rad: float, at_rad: Vector) -> Matrix:
        """In the Hill frame, coasting from elements that hold at `from_rad`."""
        return (position_map(at_rad) @ self.coast(roe_m, at_rad - from_rad)[..., None])[..., 0]


def burn_map(latitude_rad: Vector | float) -> Matrix:
    """From a radial, along-track and normal burn to the change of the elements."""
    c, s = np.cos(latitude_rad), np.sin(latitude_rad)
    g = np.zeros((*c.shape, 6, 3))
    g[..., 0, 1], g[..., 1, 0] = 2, -2
    g[..., 2, 0], g[..., 2, 1], g[..., 4, 2] = s, 2 * c, c
    g[..., 3, 0], g[..., 3, 1], g[..., 5, 2] = -c, 2 * s, s
    return g


def position_map(latitude_rad: Vector | float) -> Matrix:
    """From the elements to the position in the Hill frame."""
    c, s = np.cos(latitude_rad), np.sin(latitude_rad)
    h = np.zeros((*c.shape, 3, 6))
    h[..., 0, 0] = h[..., 1, 1] = 1
    h[..., 0, 2], h[..., 1, 2], h[..., 2, 4] = -c, 2 * s, s
    h[..., 0, 3], h[..., 1, 3], h[..., 2, 5] = -s, -2 * c, -c
    return h


def lobe_peak_rad(roe_m: Vector, across: Vector) -> float:
    """Where the signed baseline along `across` is greatest."""
    at_0, at_90 = across @ position_map(np.array([0, math.pi / 2]))[:, :, 2:] @ roe_m[2:]
    return math.atan2(at_90, at_0)
