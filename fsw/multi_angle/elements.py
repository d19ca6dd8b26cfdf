"""Mean orbital elements, for any number of states at once.

Elements are (a, u, ex, ey, i, node) along the last axis, in metres and radians: u is the mean argument of latitude
and (ex, ey) the eccentricity vector from the node. J2's short-period terms are Brouwer's first-order ones, taken in
polar-nodal variables (r, latitude, node, radial speed, h, h cos i), where a circular orbit is no special case.
"""

from dataclasses import dataclass

import numpy as np

from hal.records import Matrix

A, U, EX, EY, INCLINATION, NODE = range(6)


@dataclass(frozen=True)
class Earth:
    mu_m3_s2: float
    radius_m: float
    zonal: tuple[float, float, float]


def parts(array: Matrix) -> Matrix:
    """The array with its last axis first, to unpack."""
    return np.moveaxis(array, -1, 0)


def dot(a: Matrix, b: Matrix) -> Matrix:
    return np.asarray(np.einsum("...i,...i->...", a, b))


def unit(vectors: Matrix) -> Matrix:
    return vectors / np.sqrt(dot(vectors, vectors))[..., None]


def local_axes(states: Matrix) -> Matrix:
    """Rows up, along track and orbit normal, in inertial axes."""
    up, normal = unit(states[..., :3]), unit(np.cross(states[..., :3], states[..., 3:]))
    return np.stack([up, np.cross(normal, up), normal], axis=-2)


def difference(elements: Matrix, origin: Matrix) -> Matrix:
    """`elements` minus `origin`, with the angles taken the short way round."""
    change = elements - origin
    change[..., [U, NODE]] = (change[..., [U, NODE]] + np.pi) % (2 * np.pi) - np.pi
    return change


def kepler_state(earth: Earth, elements: Matrix) -> Matrix:
    """The inertial state that has these osculating elements."""
    return _state(_polar_of_elements(earth, elements))


def kepler_elements(earth: Earth, states: Matrix) -> Matrix:
    """The osculating elements."""
    return _elements(earth, _polar(states))


def mean_elements(earth: Earth, states: Matrix) -> Matrix:
    polar = _polar(states)
    elements = _elements(earth, polar - _short_period(earth, polar))
    # The first-order a ripples by some 10 m, and a metre is 140 m of drift a day. The energy does not ripple at all.
    a, _, ex, ey, inclination, _ = parts(elements)
    oblate = earth.zonal[0] * earth.radius_m**2 * (3 * np.sin(inclination) ** 2 - 2) / 4
    mean_potential = oblate / (a * np.sqrt(1 - ex * ex - ey * ey)) ** 3
    elements[..., A] = 0.5 / (mean_potential - _energy(earth, states) / earth.mu_m3_s2)
    return elements


def state_of(earth: Earth, mean: Matrix) -> Matrix:
    """The inverse of `mean_elements`, to a few centimetres."""

    def first_order(elements: Matrix) -> Matrix:
        polar = _polar_of_elements(earth, elements)
        return _state(polar + _short_period(earth, polar))

    return first_order(mean - difference(mean_elements(earth, first_order(mean)), mean))


def secular_rates(earth: Earth, mean: Matrix) -> Matrix:
    """The rate of each mean element under J2, per second."""
    a, _, ex, ey, inclination, _ = parts(mean)
    n, eta2, cos_i = np.sqrt(earth.mu_m3_s2 / a**3), 1 - ex * ex - ey * ey, np.cos(inclination)
    scale = 0.75 * n * earth.zonal[0] * (earth.radius_m / (a * eta2)) ** 2
    perigee, still = scale * (5 * cos_i**2 - 1), np.zeros_like(a)
    latitude = n + perigee + scale * np.sqrt(eta2) * (3 * cos_i**2 - 1)
    return np.stack([still, latitude, -perigee * ey, perigee * ex, still, -2 * scale * cos_i], axis=-1)


def _energy(earth: Earth, states: Matrix) -> Matrix:
    r = np.sqrt(dot(states[..., :3], states[..., :3]))
    s, q, (j2, j3, j4) = states[..., 2] / r, earth.radius_m / r, earth.zonal
    s2 = s * s
    bulge = q * q * (j2 * (3 * s2 - 1) / 2 + q * (j3 * s * (5 * s2 - 3) / 2 + q * j4 * (s2 * (35 * s2 - 30) + 3) / 8))
    return np.asarray(dot(states[..., 3:], states[..., 3:]) / 2 - earth.mu_m3_s2 / r * (1 - bulge))


def _polar(states: Matrix) -> Matrix:
    position, velocity = states[..., :3], states[..., 3:]
    (x, y, z), (hx, hy, hz) = parts(position), parts(np.cross(position, velocity))
    r, h = np.sqrt(dot(position, position)), np.sqrt(hx * hx + hy * hy + hz * hz)
    latitude = np.arctan2(z * h, y * hx - x * hy)
    return np.stack([r, latitude, np.arctan2(hx, -hy), dot(position, velocity) / r, h, hz], axis=-1)


def _state(polar: Matrix) -> Matrix:
    r, latitude, node, climb, h, hz = parts(polar)
    cos_i = hz / h
    to_node = np.stack([np.cos(node), np.sin(node), np.zeros_like(node)])
    to_apex = np.stack([-to_node[1] * cos_i, to_node[0] * cos_i, np.sqrt(1 - cos_i**2)])
    c, s = np.cos(latitude), np.sin(latitude)
    up, ahead = c * to_node + s * to_apex, c * to_apex - s * to_node
    return np.stack([*(r * up), *(climb * up + h / r * ahead)], axis=-1)


def _shape(earth: Earth, polar: Matrix) -> tuple[Matrix, Matrix, Matrix, Matrix, Matrix]:
    """The semi-latus rectum, e cos f, e sin f, sqrt(1 - e²), and the true anomaly f less the mean."""
    r, _, _, climb, h, _ = parts(polar)
    p = h * h / earth.mu_m3_s2
    e_cos, e_sin = p / r - 1, p * climb / h
    eta = np.sqrt(1 - e_cos**2 - e_sin**2)
    return p, e_cos, e_sin, eta, 2 * np.arctan2(e_sin, 1 + eta + e_cos) + eta * e_sin / (1 + e_cos)


def _elements(earth: Earth, polar: Matrix) -> Matrix:
    _, latitude, node, _, h, hz = parts(polar)
    p, e_cos, e_sin, eta, centre = _shape(earth, polar)
    c, s = np.cos(latitude), np.sin(latitude)
    ex, ey = e_cos * c + e_sin * s, e_cos * s - e_sin * c
    return np.stack([p / eta**2, latitude - centre, ex, ey, np.arccos(np.clip(hz / h, -1, 1)), node], axis=-1)


def _polar_of_elements(earth: Earth, elements: Matrix) -> Matrix:
    a, u, ex, ey, inclination, node = parts(elements)
    eccentric = u
    for _ in range(5):  # Newton's method, which has converged by then for e up to 0.3
        c, s = np.cos(eccentric), np.sin(eccentric)
        e_cos, e_sin = ex * c + ey * s, ex * s - ey * c
        eccentric = eccentric - (eccentric - e_sin - u) / (1 - e_cos)
    eta, r, root = np.sqrt(1 - ex * ex - ey * ey), a * (1 - e_cos), np.sqrt(earth.mu_m3_s2 * a)
    latitude = eccentric + 2 * np.arctan2(e_sin, 1 + eta - e_cos)
    return np.stack([r, latitude, node, root * e_sin / r, root * eta, root * eta * np.cos(inclination)], axis=-1)


def _short_period(earth: Earth, polar: Matrix) -> Matrix:
    """Osculating minus mean."""
    _, latitude, _, _, h, hz = parts(polar)
    p, k, q, eta, centre = _shape(earth, polar)
    cos_i, cos2, sin2 = hz / h, np.cos(2 * latitude), np.sin(2 * latitude)
    s2 = 1 - cos_i**2
    flat = 2 - 3 * s2
    terms = [
        p * (flat * (k / (1 + eta) + 2 * eta / (1 + k) + 1) - s2 * cos2),
        (3 - 3.5 * s2 + 2 * flat * k) * sin2
        - 3 * (4 - 5 * s2) * centre
        - 2 * q * (5 - 6 * s2 + flat / 2 * (2 + k) / (1 + eta) + (1 - 2 * s2) * cos2),
        cos_i * (6 * centre - (3 + 4 * k) * sin2 + 2 * q * (3 + cos2)),
        h / p * (2 * (1 + k) ** 2 * s2 * sin2 - flat * q * (eta + (1 + k) ** 2 / (1 + eta))),
        -h * s2 * ((3 + 4 * k) * cos2 + 2 * q * sin2),
        np.zeros_like(p),
    ]
    return np.stack(terms, axis=-1) * np.asarray(-earth.zonal[0] / 4 * (earth.radius_m / p) ** 2)[..., None]
