"""A virtual slot: the orbit whose mean elements are the chief's plus fixed offsets."""

import numpy as np

from fsw.multi_angle.elements import INCLINATION, NODE, A, Earth, U, parts, secular_rates
from hal.records import Matrix


def slot_elements(earth: Earth, chief_mean: Matrix, offsets: Matrix) -> Matrix:
    """J2 carries a slot of another inclination or eccentricity along track, so its a is trimmed to keep pace."""
    slot = chief_mean + offsets
    rates = secular_rates(earth, slot)
    gain = rates - secular_rates(earth, chief_mean)
    slot[..., A] *= 1 + (gain[..., U] + gain[..., NODE] * np.cos(slot[..., INCLINATION])) / (1.5 * rates[..., U])
    return slot


def relative_elements_m(change: Matrix, slot: Matrix) -> Matrix:
    """A small change of the slot's elements (or a rate of change) as [da, dλ, ex, ey, ix, iy] in metres."""
    da, du, ex, ey, di, dnode = parts(change)
    a, inclination = slot[..., A], slot[..., INCLINATION]
    along, across = du + dnode * np.cos(inclination), dnode * np.sin(inclination)
    return np.stack([da, a * along, a * ex, a * ey, a * di, a * across], axis=-1)
