"""The multi-receiver range-Doppler algorithm (Cao 2020, section 6.2), from range-compressed echoes on."""

import numpy as np
from scipy import fft

from hal.records import Matrix, Vector
from sim.missions.femtosat.echoes import Spectrum, phasor
from sim.missions.femtosat.radar import LIGHT_M_S, Radar


class Processor:
    def __init__(self, radar: Radar, range_hz: Vector) -> None:
        self._radar, self._range_hz = radar, range_hz
        self._doppler_hz: Vector = fft.fftfreq(radar.pulses, 1 / radar.prf_hz)
        migration_m = radar.wavelength_m**2 * radar.range_m * self._doppler_hz**2 / (8 * radar.speed_m_s**2)
        compression = self._doppler_hz**2 / (2 * radar.doppler_rate_hz_s) + self._doppler_hz * radar.slow_times_s[0]
        self._filter = phasor(np.outer(2 * migration_m / LIGHT_M_S, range_hz) - compression[:, None])

    def focus(self, echoes: Spectrum) -> Spectrum:
        """To Doppler frequency, with range migration removed and the azimuth chirp compressed."""
        return np.asarray(fft.fft(echoes, axis=0) * self._filter)

    def register(self, focused: Spectrum, believed_m: Vector, phase_from_m: Vector | None = None) -> Spectrum:
        """As if received at the carrier. The carrier wave's phase may be set from a better position."""
        radar, extra_m = self._radar, self.extra_path_m(believed_m)
        phase_m = extra_m if phase_from_m is None else self.extra_path_m(phase_from_m)
        along = phasor(-self._doppler_hz * believed_m[1] / (2 * radar.speed_m_s))
        across = phasor((self._range_hz * extra_m + radar.frequency_hz * phase_m) / LIGHT_M_S)
        return focused * along[:, None] * across

    def extra_path_m(self, receiver_m: Vector) -> float:
        radar, (x, ahead, z) = self._radar, receiver_m.tolist()
        farther_m = float(np.hypot(radar.height_m + x, radar.offset_m - z)) - radar.range_m
        return float(farther_m + ahead**2 / (4 * radar.range_m))

    def picture(self, spectrum: Spectrum, slant_m: Vector, along_m: Vector) -> Matrix:
        """The magnitude, scaled to a peak of 1: the inverse transforms, taken only at these pixels."""
        to_along = phasor(np.outer(along_m / self._radar.speed_m_s, self._doppler_hz))
        to_slant = phasor(np.outer(self._range_hz, 2 * slant_m / LIGHT_M_S))
        magnitude = np.abs(to_along @ spectrum @ to_slant).T.astype(np.float64)
        return np.asarray(magnitude / magnitude.max())
