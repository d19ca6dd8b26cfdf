"""The onboard models of motion: J2 gravity, the chief's Hill frame, and the Hill-Clohessy-Wiltshire equations."""

import math
from functools import lru_cache

import numpy as np

from fsw.tables import Gravity
from hal.records import Matrix, Vector

EARTH = Gravity(3.986004418e14, 1.08262668e-3 * 6378137.0**2)


def length(v: Vector) -> float:
    return math.sqrt(v @ v)


def bounded(values: Vector, limit: float) -> bool:
    """True if every value is a number within ±limit."""
    return bool(np.abs(values).max() <= limit)


def skew(v: Vector) -> Matrix:
    """The matrix of the cross product with `v`."""
    x, y, z = v.tolist()
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def gravity_at(gravity: Gravity, position: Vector) -> Vector:
    x, y, z = position.tolist()
    r2 = x * x + y * y + z * z
    central, oblate = -gravity.mu_m3_s2 / r2**1.5, 1.5 * gravity.j2_re2_m2 / r2
    equatorial = central * (1 + oblate * (1 - 5 * z * z / r2))
    return np.array([equatorial * x, equatorial * y, (equatorial + 2 * central * oblate) * z])


def plausible_orbit(chief: Vector) -> bool:
    """True if a fix of the chief could be an Earth orbit with a defined Hill frame."""
    if not (bounded(chief[:3], 1e9) and bounded(chief[3:], 2e4)):
        return False
    return length(chief[:3]) > 6e6 and length(skew(chief[:3]) @ chief[3:]) > 1e10


class HillFrame:
    """The frame on the chief: x radial outward, z along the angular momentum, y = z × x.

    `chief` is its inertial position and velocity. Velocities in the frame are rates seen from it as it turns.
    """

    def __init__(self, chief: Vector, gravity: Gravity = EARTH) -> None:
        position = chief[:3]
        momentum = skew(position) @ chief[3:]
        r, h = length(position), length(momentum)
        up, normal = position / r, momentum / h
        self.axes: Matrix = np.array([up, skew(normal) @ up, normal])
        """Rows x, y and z, in inertial axes."""
        self.rate_rad_s: Vector = np.array([r * (gravity_at(gravity, position) @ normal) / h, 0.0, h / r**2])
        """The frame's angular velocity, in its own axes."""
        self.matrix: Matrix = np.zeros((6, 6))
        """Takes deputy minus chief in inertial axes to the Hill state."""
        self.matrix[:3, :3] = self.matrix[3:, 3:] = self.axes
        self.matrix[3:, :3] = -skew(self.rate_rad_s) @ self.axes

    def to_hill(self, relative: Vector) -> Vector:
        return self.matrix @ relative

    def from_hill(self, hill: Vector) -> Vector:
        velocity = hill[3:] + skew(self.rate_rad_s) @ hill[:3]
        return np.concatenate([hill[:3] @ self.axes, velocity @ self.axes])


def coast(gravity: Gravity, h: float, push: Vector, chief: Vector, relative: Vector) -> tuple[Vector, Vector]:
    """One Runge-Kutta-Nyström step of the chief and of deputy minus chief, with a steady push on the latter."""

    def acceleration(at: Matrix) -> Matrix:
        of_chief = gravity_at(gravity, at[0])
        return np.array([of_chief, gravity_at(gravity, at[0] + at[1]) - of_chief + push])

    both = np.array([chief, relative])
    r, v = both[:, :3], both[:, 3:]
    k1 = acceleration(r)
    k2 = acceleration(r + h / 2 * v + h * h / 8 * k1)
    k3 = acceleration(r + h * v + h * h / 2 * k2)
    r += h * (v + h / 6 * (k1 + 2 * k2))
    v += h / 6 * (k1 + 4 * k2 + k3)
    return both[0], both[1]


@lru_cache(maxsize=512)
def hcw(n: float, t: float) -> Matrix:
    """The state transition matrix over `t` seconds at mean motion `n`."""
    a, c, s = n * t, math.cos(n * t), math.sin(n * t)
    return np.array(
        [
            [4 - 3 * c, 0, 0, s / n, 2 * (1 - c) / n, 0],
            [6 * (s - a), 1, 0, 2 * (c - 1) / n, (4 * s - 3 * a) / n, 0],
            [0, 0, c, 0, 0, s / n],
            [3 * n * s, 0, 0, c, 2 * s, 0],
            [6 * n * (c - 1), 0, 0, -2 * s, 4 * c - 3, 0],
            [0, 0, -n * s, 0, 0, c],
        ]
    )


def hcw_steady(n: float, t: float) -> Matrix:
    """The state that a unit acceleration along each axis gives in `t` seconds, from rest."""
    a, c, s = n * t, math.cos(n * t), math.sin(n * t)
    position = np.array([[1 - c, 2 * (a - s), 0], [2 * (s - a), 4 * (1 - c) - 1.5 * a * a, 0], [0, 0, 1 - c]])
    return np.vstack([position / n**2, hcw(n, t)[:3, 3:]])
