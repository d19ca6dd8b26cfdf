"""The radar's waveform and geometry: flat ground, a straight track, and the scene abeam on the side of +z."""

import math
from dataclasses import dataclass

import numpy as np

from hal.records import Vector
from sim.missions.femtosat.keys import Femtosat

LIGHT_M_S = 299_792_458.0
OVERSAMPLING = 2


@dataclass(frozen=True)
class Radar:
    frequency_hz: float
    bandwidth_hz: float
    pulse_s: float
    prf_hz: float
    pulses: int
    speed_m_s: float
    height_m: float  # above the scene
    offset_m: float

    @property
    def wavelength_m(self) -> float:
        return LIGHT_M_S / self.frequency_hz

    @property
    def range_m(self) -> float:
        return math.hypot(self.height_m, self.offset_m)

    @property
    def incidence_sine(self) -> float:
        return self.offset_m / self.range_m

    @property
    def doppler_rate_hz_s(self) -> float:
        return 2 * self.speed_m_s**2 / (self.wavelength_m * self.range_m)

    @property
    def doppler_band_hz(self) -> float:
        return self.doppler_rate_hz_s * self.pulses / self.prf_hz

    @property
    def resolutions_m(self) -> tuple[float, float]:
        """In slant range and along track."""
        return LIGHT_M_S / (2 * self.bandwidth_hz), self.speed_m_s / self.doppler_band_hz

    @property
    def sampling_hz(self) -> float:
        return OVERSAMPLING * self.bandwidth_hz

    @property
    def slow_times_s(self) -> Vector:
        return (np.arange(self.pulses, dtype=np.float64) - self.pulses // 2) / self.prf_hz

    @property
    def scene_m(self) -> Vector:
        """Its centre in Hill axes, at the middle of the dwell."""
        return np.array([-self.height_m, 0.0, self.offset_m])


def radar_of(keys: Femtosat, altitude_m: float) -> Radar:
    return Radar(
        frequency_hz=keys.frequency_ghz * 1e9,
        bandwidth_hz=keys.bandwidth_mhz * 1e6,
        pulse_s=keys.pulse_us * 1e-6,
        prf_hz=keys.prf_hz,
        pulses=round(keys.dwell_s * keys.prf_hz),
        speed_m_s=keys.track_speed_m_s,
        height_m=altitude_m - keys.target_altitude_km * 1e3,
        offset_m=keys.ground_offset_km * 1e3,
    )
