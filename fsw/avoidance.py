"""Collision avoidance: the neighbours' last beacons, the trigger, who moves, and a burn that keeps clear."""

from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from fsw.estimate import Estimate
from fsw.fixed import PER_M, fixed_vector, to_fixed
from fsw.orbit import hcw
from fsw.seams import ControlPath
from fsw.search import Search, Threats, nearest_on_segments
from fsw.tables import AvoidMode, AvoidTable
from hal.records import Beacon, Matrix, Vector

MAX_TRACKS = 12
HORIZON_STEPS = 12
KEEP_US = 300_000_000
SILENT_US = 60_000_000
SIGMAS = 3.0
MAX_UNCERTAINTY_M = 0.75  # more would put neighbours in conflict merely for being in their slots
MAX_WANDER_M = 0.2  # the horizon ends where velocity error alone moves a prediction this far
MIN_STEPS = 3
SMALLEST_DODGE_M_S = 1e-3


class Verdict(Enum):
    CLEAR = auto()
    THEY_MOVE = auto()
    WE_MOVE = auto()


def we_move(deputy: int, displaced: bool, other: Beacon, now_us: int) -> bool:
    """Whoever cannot move is given way; then whoever is out of its slot moves; then the higher number."""
    if other.adrift or now_us - other.time_us > SILENT_US:
        return True
    return displaced if displaced != other.displaced else deputy > other.deputy


class Avoidance:
    def __init__(self, table: AvoidTable, deputy: int, path: ControlPath) -> None:
        self._table, self._deputy, self._path = table, deputy, path
        self._search = Search(table.mean_motion_rad_s, table.step_s, HORIZON_STEPS, 0.0, SMALLEST_DODGE_M_S)
        self._slew = hcw(table.mean_motion_rad_s, table.slew_us * 1e-6)
        self._tracks: list[Beacon] = []

    def hear(self, beacons: Sequence[Beacon], now_us: int) -> None:
        """Keeps this tick's beacons and, for five minutes, the last one of each deputy that has fallen silent."""
        tracks = self._tracks
        for beacon in beacons:
            size = np.abs(beacon.state).sum() + abs(beacon.position_sigma_m) + abs(beacon.velocity_sigma_m_s)
            if beacon.deputy == self._deputy or not (0 <= now_us - beacon.time_us <= KEEP_US and size < 1e8):
                continue
            known = [track.deputy for track in tracks]
            if beacon.deputy in known:
                tracks[known.index(beacon.deputy)] = beacon
            elif len(tracks) < MAX_TRACKS:
                tracks.append(beacon)
            else:
                tracks[min(range(MAX_TRACKS), key=lambda k: tracks[k].time_us)] = beacon
        self._tracks = [track for track in tracks if 0 <= now_us - track.time_us <= KEEP_US]

    def assess(self, estimate: Estimate, displaced: bool) -> Verdict:
        """The trigger. `displaced` is what this deputy last told the others, since they decide by the same rule."""
        others, now, safety_m, threats = self._threats(estimate)
        if self._table.mode is AvoidMode.REACTIVE:
            return Verdict.WE_MOVE if self._breached(now[:, :3], safety_m) else Verdict.CLEAR
        slewing = nearest_on_segments(now[:, :3], threats.states[:, :3])
        later = self._search.closest(threats.states, threats.steps)
        breached = self._breached(slewing, threats.radii_m) + self._breached(later, threats.radii_m)
        if any(we_move(self._deputy, displaced, others[k], estimate.time_us) for k in breached):
            return Verdict.WE_MOVE
        return Verdict.THEY_MOVE if breached else Verdict.CLEAR

    def clear_burn(self, estimate: Estimate, wanted: Vector) -> Vector | None:
        """A burn near `wanted` that keeps clear of everyone, or None to fire `wanted` as it is."""
        return self._search.clear_burn(self._threats(estimate)[3], wanted)

    def _breached(self, offsets_m: Matrix, radii_m: Vector) -> list[int]:
        """Which offsets the fixed-point trigger finds too short. It may be on a board, so it sees only near ones."""
        near = np.flatnonzero((offsets_m * offsets_m).sum(1) < (radii_m + 1e-3) ** 2).tolist()
        return [k for k in near if self._path.breach(fixed_vector(offsets_m[k], PER_M), to_fixed(radii_m[k], PER_M))]

    def _threats(self, own: Estimate) -> tuple[list[Beacon], Matrix, Vector, Threats]:
        """Every neighbour and the chief: beacon, relative state now, safety distance, and the threat after a slew."""
        table = self._table
        others = [*self._tracks, Beacon(own.time_us, 0, np.zeros(6), 0.0, 0.0, adrift=True)]
        ages_s = [(own.time_us - other.time_us) * 1e-6 for other in others]
        now = np.array([hcw(table.mean_motion_rad_s, age) @ b.state for age, b in zip(ages_s, others, strict=True)])
        now -= own.state
        sigmas = np.array([(other.position_sigma_m, other.velocity_sigma_m_s) for other in others])
        position2, velocity2 = ((sigmas**2 + [own.position_sigma_m**2, own.velocity_sigma_m_s**2]) / 3).T
        steps = np.clip(MAX_WANDER_M / (np.sqrt(velocity2) * table.step_s + 1e-9), MIN_STEPS, HORIZON_STEPS).astype(int)
        ahead_s = np.array(ages_s) + table.slew_us * 1e-6 + steps * table.step_s
        uncertainty_m = np.minimum(SIGMAS * np.sqrt(position2 + velocity2 * ahead_s**2), MAX_UNCERTAINTY_M)
        safety_m = np.array([table.safety_m] * len(self._tracks) + [table.chief_safety_m])
        return (others, now, safety_m, Threats(now @ self._slew.T, safety_m + table.margin_m + uncertainty_m, steps))
