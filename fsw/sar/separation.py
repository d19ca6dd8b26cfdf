"""The separation constraint, which the published controller lacks.

The whole relative orbit that a burn leaves must respect the limits, and so must that orbit after it has drifted for
two more revolutions with the drag made up. The second makes the controller brake a drift before it arrives.
"""

import math
from dataclasses import dataclass

import numpy as np

from fsw.sar.roe import Model, position_map
from hal.records import Matrix, Vector

DRIFT_RAD = 2 * math.tau
_AROUND = position_map(np.radians(np.arange(0, 360, 5.0)))
# Which axes each limit measures, and whether it is a floor: range, radial-normal distance, range, along-track.
_AXES = np.array([[1.0, 1, 1], [1, 0, 1], [1, 1, 1], [0, 1, 0]])
_SENSE = np.array([1.0, 1, -1, -1])


@dataclass(frozen=True)
class Separation:
    least_range_m: float
    least_passive_m: float  # in the radial-normal plane, where along-track drift cannot shrink it
    most_range_m: float
    most_along_track_m: float
    margin_m: float

    def room(self, model: Model, roe_m: Matrix, within_m: float) -> tuple[Vector, Matrix, list[int]]:
        """For rows of elements just after a burn: the room left beyond the margin wherever a limit is nearest.

        Returns those that are under `within_m`, their gradients in the elements, and the row that each is of.
        """
        maps = _AROUND @ model.transition(np.array([0.0, DRIFT_RAD]))[:, None]
        held = roe_m - [model.decay_m_rad * math.pi / 2, 0, 0, 0, 0, 0]  # da's mean until the next burn
        offsets = np.einsum("tpij,bj->btpi", maps, held)[:, None] * _AXES[:, None, None]
        distances = np.maximum(np.linalg.norm(offsets, axis=-1), 1e-9)
        limits = np.array([self.least_range_m, self.least_passive_m, self.most_range_m, self.most_along_track_m])
        room = _SENSE[:, None, None] * (distances - limits[:, None, None]) - self.margin_m
        room[:, limits == 0] = np.inf
        tightest = (room <= np.roll(room, 1, -1)) & (room < np.roll(room, -1, -1))
        # The neighbours keep a burn from just moving the tightest place along.
        chosen = (tightest | np.roll(tightest, 3, -1) | np.roll(tightest, -3, -1)) & (room < within_m)
        row, limit, time, phase = np.nonzero(chosen)
        directions = _SENSE[limit, None] * offsets[chosen] / distances[chosen][:, None]
        return room[chosen], np.einsum("ki,kij->kj", directions, maps[time, phase]), row.tolist()
