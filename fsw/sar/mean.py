"""Between inertial states and mean elements: Brouwer's (1959) short-period J2 terms, in Lyddane's (1963) form.

Elements are [a, u, e cos ω, e sin ω, i, Ω] along the last axis, with u = ω + M. The orbit may be circular, but not
equatorial. The terms left out are of order J2², which is a few millimetres in a formation of 500 m.
"""

import math

import numpy as np

from fsw.sar.roe import Model
from fsw.tables import Gravity
from hal.records import Matrix, Vector

_NEWTON_STEPS = 3  # enough for eccentricities up to 0.1
_INVERSION_STEPS = 3  # each gains a factor of J2


def wrapped(angle_rad: Vector) -> Vector:
    return (angle_rad + math.pi) % math.tau - math.pi


def mean_elements(gravity: Gravity, states: Matrix) -> Matrix:
    mean = osculating = _elements(gravity.mu_m3_s2, states)
    for _ in range(_INVERSION_STEPS):
        mean = osculating - _short_period(gravity, mean)
    return mean


def inertial_states(gravity: Gravity, mean: Matrix) -> Matrix:
    a, u, ex, ey, i, node = np.moveaxis(mean + _short_period(gravity, mean), -1, 0)
    e, perigee = np.hypot(ex, ey), np.arctan2(ey, ex)
    f, p = _true_anomaly(u - perigee, e), a * (1 - e * e)
    c, s, speed = np.cos(perigee + f), np.sin(perigee + f), np.sqrt(gravity.mu_m3_s2 / p)
    line = np.array([np.cos(node), np.sin(node), 0 * node])
    top = np.array([-np.cos(i) * line[1], np.cos(i) * line[0], np.sin(i)])
    position = p / (1 + e * np.cos(f)) * (c * line + s * top)
    return np.moveaxis(np.concatenate([position, speed * ((c + ex) * top - (s + ey) * line)]), 0, -1)


def relative_elements(chief: Vector, deputy: Vector) -> Vector:
    change = deputy - chief
    a, i, node = chief[0], chief[4], wrapped(change[5])
    along = wrapped(change[1]) + node * math.cos(i)
    return np.array([change[0], *(a * np.array([along, *change[2:5], node * math.sin(i)]))])


def deputy_elements(chief: Matrix, roe_m: Matrix) -> Matrix:
    a, i = chief[..., 0], chief[..., 4]
    da, along, ex, ey, ix, iy = np.moveaxis(roe_m, -1, 0) / a
    node = iy / np.sin(i)
    change: Matrix = np.stack([a * da, along - node * np.cos(i), ex, ey, ix, node], axis=-1)
    return chief + change


def drag_ripple(decay_m_rad: float, latitude_rad: Vector | float) -> Matrix:
    """The periodic part of what steady drag does to the relative elements. Mean elements leave it out."""
    ripple = np.zeros((*np.shape(latitude_rad), 6))
    ripple[..., 2], ripple[..., 3] = -decay_m_rad * np.sin(latitude_rad), decay_m_rad * np.cos(latitude_rad)
    return ripple


def hill_positions(chief: Matrix, deputy: Matrix) -> Matrix:
    """From rows of inertial states."""
    up, normal = chief[:, :3], np.cross(chief[:, :3], chief[:, 3:])
    axes = np.stack([up, np.cross(normal, up), normal], axis=1)
    offsets: Matrix = (axes @ (deputy - chief)[:, :3, None])[..., 0] / np.linalg.norm(axes, axis=2)
    return offsets


def model_about(gravity: Gravity, earth_radius_m: float, chief: Vector, drag_m_s2: float) -> Model:
    """About the chief's mean elements. `drag_m_s2` is the deputy's deceleration less the chief's."""
    a, _, ex, ey, i, _ = chief.tolist()
    n, e2 = math.sqrt(gravity.mu_m3_s2 / a**3), ex * ex + ey * ey
    gamma = gravity.j2_re2_m2 / (2 * (a * (1 - e2)) ** 2)
    radius_m = a * (1 + e2 / 2 - 1.5 * gamma * (3 * math.cos(i) ** 2 - 1))
    return Model(a, n, i, gamma, 2 * drag_m_s2 / n**2, radius_m - earth_radius_m)


def _elements(mu_m3_s2: float, states: Matrix) -> Matrix:
    x, y, z, vx, vy, vz = np.moveaxis(states, -1, 0)
    hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
    r, h = np.sqrt(x * x + y * y + z * z), np.sqrt(hx * hx + hy * hy + hz * hz)
    a, latitude = 1 / (2 / r - (vx * vx + vy * vy + vz * vz) / mu_m3_s2), np.arctan2(z * h, y * hx - x * hy)
    e_cos, e_sin = h * h / (mu_m3_s2 * r) - 1, h * (x * vx + y * vy + z * vz) / (mu_m3_s2 * r)
    eta, c, s = np.sqrt(1 - e_cos**2 - e_sin**2), np.cos(latitude), np.sin(latitude)
    centre = 2 * np.arctan2(e_sin, 1 + eta + e_cos) + eta * e_sin / (1 + e_cos)
    i, node = np.arctan2(np.hypot(hx, hy), hz), np.arctan2(hx, -hy)
    return np.stack([a, latitude - centre, c * e_cos + s * e_sin, s * e_cos - c * e_sin, i, node], axis=-1)


def _true_anomaly(mean_rad: Vector, e: Vector) -> Vector:
    """In the same turn as the mean anomaly."""
    eccentric = mean_rad
    for _ in range(_NEWTON_STEPS):
        eccentric = eccentric - (eccentric - e * np.sin(eccentric) - mean_rad) / (1 - e * np.cos(eccentric))
    beta = e / (1 + np.sqrt(1 - e * e))
    ahead: Vector = 2 * np.arctan2(beta * np.sin(eccentric), 1 - beta * np.cos(eccentric))
    return eccentric + ahead


def _short_period(gravity: Gravity, mean: Matrix) -> Matrix:
    """Osculating minus mean."""
    a, u, ex, ey, i, _ = np.moveaxis(mean, -1, 0)
    e, perigee = np.hypot(ex, ey), np.arctan2(ey, ex)
    f, eta, cos_i = _true_anomaly(u - perigee, e), np.sqrt(1 - e * e), np.cos(i)
    cos_f, sin_f, sin2, zonal = np.cos(f), np.sin(f), 1 - cos_i**2, 3 * cos_i**2 - 1
    c1, c2, c3 = (np.cos(2 * perigee + k * f) for k in (1, 2, 3))
    s1, s2, s3 = (np.sin(2 * perigee + k * f) for k in (1, 2, 3))
    gamma, near = gravity.j2_re2_m2 / (2 * a * a * eta**4), (1 + e * cos_f) / eta**2  # near is a / r

    da = a * gamma * eta**4 * (zonal * (near**3 - eta**-3) + 3 * sin2 * near**3 * c2)
    cubic = cos_f * (3 + e * cos_f * (3 + e * cos_f))
    shape = zonal * (e * eta + e / (1 + eta) + cubic) + 3 * sin2 * (e + cubic) * c2
    de = gamma / 2 * (shape - eta**2 * sin2 * (3 * c1 + c3))
    di = gamma / 2 * cos_i * np.sin(i) * (3 * c2 + 3 * e * c1 + e * c3)

    q = (near * eta) ** 2 + near
    turn = gamma / 4 * eta**2 * (2 * zonal * (q + 1) * sin_f + 3 * sin2 * ((1 - q) * s1 + (q + 1 / 3) * s3))
    centre, waves = f - (u - perigee) + e * sin_f, 3 * s2 + 3 * e * s1 + e * s3
    du = gamma / 4 * (6 * (5 * cos_i**2 - 1) * centre + (3 - 5 * cos_i**2) * waves) + e / (1 + eta) * turn
    e_dperigee, c, s = e * du + eta * turn, np.cos(perigee), np.sin(perigee)
    dnode = -gamma / 2 * cos_i * (6 * centre - waves)
    return np.stack([da, du, c * de - s * e_dperigee, s * de + c * e_dperigee, di, dnode], axis=-1)
