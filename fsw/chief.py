"""The chief's flight logic. c_ext/flight/chief.c is the same in C.

It decides two kinds of burn and announces each, for every able deputy to follow: leading the swarm aside from a
deputy adrift, and raising the orbit to keep the ground track.
"""

import math

import numpy as np

from fsw.orbit import bounded, hcw, hcw_steady
from fsw.search import Search, Threats
from fsw.tables import ChiefTables
from fsw.upkeep import Upkeep
from hal.records import Announcement, Inputs, Reason, Vector

LOOK_EVERY_US = 300_000_000
REST_US = 1_200_000_000  # after a burn, for the deputies to trim and the beacons to show it
STEPS_PER_ORBIT = 48
WATCH_STEPS = STEPS_PER_ORBIT
PLAN_STEPS = 4 * STEPS_PER_ORBIT  # longer than the watch, so that one burn settles the matter
PLAN_MARGIN_M = 1.0
SMALLEST_LEAD_M_S = 1e-3


class Chief:
    def __init__(self, tables: ChiefTables) -> None:
        n = tables.mean_motion_rad_s
        self._tables = tables
        self._search = Search(n, math.tau / n / STEPS_PER_ORBIT, PLAN_STEPS, tables.drift_push_m_s2, SMALLEST_LEAD_M_S)
        self._upkeep = Upkeep(tables.upkeep, n) if tables.upkeep.half_swing_m > 0 else None
        self._news: Announcement | None = None
        self._next_look_us = 0

    def step(self, inputs: Inputs) -> Announcement | None:
        """One tick, on the chief's own fix and the beacons of deputies adrift. Returns any burn still to come."""
        tables, now_us, news = self._tables, inputs.time_us, self._news
        if self._upkeep:
            if news and self._upkeep.time_us < news.centre_us <= now_us:
                self._upkeep.burned(news.delta_v_m_s)
            self._upkeep.track(now_us, inputs.chief)
        if news and now_us < news.centre_us + REST_US:
            return news if now_us < news.centre_us else None

        # Mid-tick, so that the deputies' pulses, centred on it, fall within the same tick.
        burn_us = now_us + math.ceil(tables.notice_us / tables.tick_us) * tables.tick_us + tables.tick_us // 2
        delta_v, reason = self._lead_aside(inputs, burn_us), Reason.LEAD_ASIDE
        if delta_v is None and self._upkeep:
            delta_v, reason = self._upkeep.burn_due(burn_us), Reason.ORBIT_RAISE
        if delta_v is None:
            return None
        self._news = Announcement(burn_us, delta_v, reason)
        return self._news

    def _lead_aside(self, inputs: Inputs, burn_us: int) -> Vector | None:
        tables, n = self._tables, self._tables.mean_motion_rad_s
        if tables.keep_out_m <= 0 or not inputs.beacons or inputs.time_us < self._next_look_us:
            return None
        self._next_look_us = inputs.time_us + LOOK_EVERY_US
        adrift = [(b.state, (burn_us - b.time_us) * 1e-6) for b in inputs.beacons if b.adrift and bounded(b.state, 1e7)]
        if not adrift:
            return None
        states = np.array([hcw(n, t) @ state + hcw_steady(n, t)[:, 1] * tables.drift_push_m_s2 for state, t in adrift])
        misses_m = np.linalg.norm(self._search.closest(states, np.full(len(states), WATCH_STEPS)), axis=1)
        if misses_m.min() >= tables.keep_out_m:
            return None
        radii_m = np.full(len(states), tables.keep_out_m + PLAN_MARGIN_M)
        return self._search.clear_burn(Threats(states, radii_m, np.full(len(states), PLAN_STEPS)), np.zeros(3))
