"""The air that the world kernel flies through: a density, the radius where it holds, and a scale height."""

import math
from collections.abc import Mapping
from datetime import datetime

import erfa
import numpy as np

from c_ext import truth
from hal.records import Matrix, Vector
from sim.constants import EARTH_ROTATION_RAD_S, MEAN_EARTH_RADIUS_M
from sim.frames import earth_angle_rad
from sim.scenario.schema import Environment

BLOCK_US = (truth.AIR_NODES - 1) * truth.AIR_NODE_US
_RISE_KM = 5.0


class Atmosphere:
    """MSIS is evaluated along the chief's predicted track, a block at a time; deputies scale it by their height."""

    def __init__(self, environment: Environment, epoch: datetime, earth: truth.Fields, ballistic_m2_kg: float) -> None:
        self._environment, self._epoch, self._earth, self._ballistic = (environment, epoch, earth, ballistic_m2_kg)
        self.varies = environment.atmosphere == "msis"

    def steady(self) -> Mapping[str, float]:
        """The air at all times, unless it varies."""
        environment = self._environment
        if environment.atmosphere != "exponential":
            return truth.NO_AIR
        return {
            "log_density": math.log(environment.density_kg_m3),
            "radius_m": MEAN_EARTH_RADIUS_M + environment.density_altitude_km * 1e3,
            "scale_height_m": environment.scale_height_km * 1e3,
        }

    def block(self, start_us: int, chief: Vector) -> Matrix:
        """The nodes of the block that starts with the chief in that state."""
        offsets_s = np.arange(truth.AIR_NODES) * truth.AIR_NODE_US / 1e6
        track = self._track(truth.NO_AIR, chief, offsets_s)
        nodes = self._msis(start_us / 1e6 + offsets_s, track)
        # Below about 400 km drag moves the chief by a noticeable part of an orbit within the block.
        if math.exp(nodes[:, 0].max()) > 1e-11:
            air = dict(zip(("log_density", "radius_m", "scale_height_m"), nodes.mean(axis=0).tolist(), strict=True))
            dragged = self._track(air, chief, offsets_s)
            if np.linalg.norm(dragged[:, :3], axis=1).min() > MEAN_EARTH_RADIUS_M + 100e3:
                return self._msis(start_us / 1e6 + offsets_s, dragged)
        return nodes

    def dynamic_pressure(self, chief: Vector, orbit_s: float) -> tuple[float, float]:
        """The mean of ½ρv² over the first orbit, and its standard deviation as a fraction of that."""
        if self._environment.atmosphere == "none":
            return 0.0, 0.0
        times_s = np.arange(64) * orbit_s / 64
        track, air = self._track(truth.NO_AIR, chief, times_s), self.steady()
        logs = self._msis(times_s, track)[:, 0].tolist() if self.varies else []
        pressures = []
        for k, (x, y, z, vx, vy, vz) in enumerate(track.tolist()):
            log = (
                logs[k]
                if logs
                else air["log_density"] - (math.hypot(x, y, z) - air["radius_m"]) / air["scale_height_m"]
            )
            speed = math.hypot(vx + EARTH_ROTATION_RAD_S * y, vy - EARTH_ROTATION_RAD_S * x, vz)
            pressures.append(math.exp(min(max(log, -200.0), 0.0)) * speed**2 / 2)
        mean = math.fsum(pressures) / len(pressures)
        return mean, math.sqrt(math.fsum((p / mean - 1) ** 2 for p in pressures) / len(pressures))

    def _track(self, air: truth.Fields, chief: Vector, times_s: Vector) -> Matrix:
        return truth.track(self._earth, air, self._ballistic, chief, np.diff(times_s, prepend=0.0).tolist())

    def _msis(self, times_s: Vector, track: Matrix) -> Matrix:
        import pymsis

        unix_s, count = self._epoch.timestamp() + times_s, len(times_s)
        right_ascension, latitude, height_m = erfa.gc2gd(erfa.WGS84, track[:, :3])
        longitude = (right_ascension - earth_angle_rad(self._epoch, times_s) + math.pi) % math.tau - math.pi
        flux, ap = np.full(count, self._environment.f107), np.full((count, 7), self._environment.ap)
        where = (unix_s * 1e3).astype("datetime64[ms]"), np.degrees(longitude), np.degrees(latitude)

        def log_density(height_km: Vector) -> Vector:
            # Every solar index is passed, since pymsis downloads any that is missing.
            density = pymsis.calculate(*where, np.maximum(height_km, 80.0), flux, flux, ap, version=0)[:, 0]
            return np.array([math.log(value) for value in density.tolist()])

        here, above = log_density(height_m / 1e3), log_density(height_m / 1e3 + _RISE_KM)
        radius_m = np.sqrt((track[:, :3] ** 2).sum(axis=1))
        return np.column_stack([here, radius_m, _RISE_KM * 1e3 / np.maximum(here - above, 1e-4)])
