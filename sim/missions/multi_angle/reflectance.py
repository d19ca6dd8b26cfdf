"""Reflectance models (Nag, Eqs. 1-3, corrected). Parameters and angles broadcast together."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy.special import erfc

Values: TypeAlias = Any  # a number or an array, in single or double precision
Parameters: TypeAlias = Sequence[Values] | Any

WATER_INDEX = 1.4
SLOPE_VARIANCE_S_M = 0.00534


class Angles:
    """Sun and view directions in radians, azimuth 0 at backscatter, with the terms that no parameter changes."""

    def __init__(self, sun_zenith: Values, view_zenith: Values, azimuth: Values) -> None:
        self.given = sun_zenith, view_zenith, azimuth
        self.mu_s, self.mu_v = np.cos(sun_zenith), np.cos(view_zenith)
        self.tan_s, self.tan_v = np.tan(sun_zenith), np.tan(view_zenith)
        self._cos_azimuth = np.cos(azimuth)
        self.cos_phase = np.clip(self.mu_s * self.mu_v * (1 + self.tan_s * self.tan_v * self._cos_azimuth), -1, 1)

    @property
    def _distance2(self) -> Values:
        return (self.tan_s - self.tan_v) ** 2 + 2 * self.tan_s * self.tan_v * (1 - self._cos_azimuth)

    @cached_property
    def kernels(self) -> Values:
        """Isotropic, RossThick and LiSparse-reciprocal (h/b = 2, b/r = 1), along a new last axis."""
        phase, air_mass = np.arccos(self.cos_phase), 1 / self.mu_s + 1 / self.mu_v
        volume = ((math.pi / 2 - phase) * self.cos_phase + np.sin(phase)) / (self.mu_s + self.mu_v) - math.pi / 4
        cross2 = (self.tan_s * self.tan_v) ** 2 * (1 - self._cos_azimuth**2)
        t = np.arccos(np.minimum(1, 2 * np.sqrt(self._distance2 + cross2) / air_mass))
        overlap = air_mass * (t - np.sin(t) * np.cos(t)) / math.pi
        geometric = overlap - air_mass + (1 + self.cos_phase) / (2 * self.mu_s * self.mu_v)
        return np.stack([np.ones_like(volume), volume, geometric], axis=-1)

    @cached_property
    def log_bowl(self) -> Values:
        return np.log(self.mu_s * self.mu_v * (self.mu_s + self.mu_v))

    @cached_property
    def hot_spot(self) -> Values:
        return 1 / (1 + np.sqrt(self._distance2))

    @cached_property
    def facet(self) -> tuple[Values, Values]:
        """The squared slope of the wave that mirrors the Sun, and its reflectance but for the odds of that slope."""
        c, index2 = np.sqrt((1 + self.cos_phase) / 2), WATER_INDEX**2
        mu_n, s = (self.mu_s + self.mu_v) / (2 * c), np.sqrt(index2 - 1 + c * c)
        fresnel = (((s - index2 * c) / (s + index2 * c)) ** 2 + ((c - s) / (c + s)) ** 2) / 2
        return 1 / mu_n**2 - 1, fresnel / (4 * self.mu_s * self.mu_v * mu_n**4)


def rtls(parameters: Parameters, angles: Angles) -> Values:
    return sum(weight * angles.kernels[..., k] for k, weight in enumerate(parameters))


def rpv(parameters: Parameters, angles: Angles) -> Values:
    """(ρ0, k, Θ), and ρc if it is not ρ0."""
    theta = parameters[2]
    spread = 1 + theta * theta + 2 * theta * angles.cos_phase
    return _bowl_and_hot_spot(parameters, angles) * (1 - theta * theta) / (spread * np.sqrt(spread))


def mrpv(parameters: Parameters, angles: Angles) -> Values:
    """(ρ0, k, b), and ρc if it is not ρ0."""
    return _bowl_and_hot_spot(parameters, angles) * np.exp(-parameters[2] * angles.cos_phase)


def _bowl_and_hot_spot(parameters: Parameters, angles: Angles) -> Values:
    rho, k, rho_c = parameters[0], parameters[1], parameters[3 if len(parameters) > 3 else 0]
    return rho * np.exp((k - 1) * angles.log_bowl) * (1 + (1 - rho_c) * angles.hot_spot)


def cox_munk(parameters: Parameters, angles: Angles) -> Values:
    """(Wind in m/s, optical depth, constant)."""
    wind_m_s, depth, constant = parameters
    variance, (slope2, mirror) = SLOPE_VARIANCE_S_M * wind_m_s, angles.facet
    shadow = 1 + _shadowing(angles.tan_s, variance) + _shadowing(angles.tan_v, variance)
    odds = np.exp(-np.minimum(slope2 / variance, 50))  # the floor keeps clear of subnormal numbers, which are slow
    return odds * mirror * (np.exp(-depth / angles.mu_s) / (variance * shadow)) + constant


def _shadowing(tan_zenith: Values, variance: Values) -> Values:
    g = 1 / np.maximum(tan_zenith * np.sqrt(variance), 0.15)
    return (np.exp(-g * g) / (g * math.sqrt(math.pi)) - erfc(g)) / 2


MODELS: dict[str, Callable[[Parameters, Angles], Values]] = {
    "rtls": rtls,
    "rpv": rpv,
    "mrpv": mrpv,
    "cox-munk": cox_munk,
}
BOUNDS = {
    "rtls": ((0.0, 2.0), (-2.0, 2.0), (-2.0, 2.0)),
    "rpv": ((1e-4, 1.9), (0.0, 2.0), (-0.9, 0.9), (0.0, 1.9)),
    "mrpv": ((1e-4, 1.9), (0.0, 2.0), (-3.0, 3.0), (0.0, 1.9)),
    "cox-munk": ((0.5, 25.0), (0.0, 1.0), (0.0, 1.0)),
}
"""What a true surface may have, and where the nonlinear fits search."""
