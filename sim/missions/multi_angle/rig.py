"""Watches every tick, and hands the flight to the payload and the analyses a stretch at a time."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from c_ext.truth import World, fault_code
from fsw.multi_angle.elements import INCLINATION, NODE, A, U
from hal.records import Matrix, Outputs
from sim.frames import earth_angle_rad
from sim.interrupts import interrupts_held
from sim.missions.multi_angle.budget import setup_m_s
from sim.missions.multi_angle.formations import one_orbit, widest_angle_rad
from sim.missions.multi_angle.geometry import link_altitude_m
from sim.missions.multi_angle.imaging import Imaging
from sim.missions.multi_angle.keeping import Keeping
from sim.missions.multi_angle.pointing import Track
from sim.missions.multi_angle.ranking import Ranking, best_of_each_size
from sim.missions.multi_angle.retrieval import Retrieval
from sim.plan import Plan, microseconds
from sim.rig import Rig

if TYPE_CHECKING:
    from sim.missions.multi_angle.mission import MultiAngle

STRETCH_STATES = 4096  # a stretch ends at the first midnight after it holds this many, so that no pass is cut in two
MOST_STRETCH_SAMPLES = 8192
KEEPING_TICKS = 1024


class MultiAngleRig(Rig):
    each_tick = True

    def __init__(self, plan: Plan, mission: "MultiAngle") -> None:
        keys, seed, members = mission.keys, plan.scenario.seed, plan.deputies + 1
        retrieval = Retrieval(mission.surface, keys.fit or ("cox-munk" if keys.truth == "cox-munk" else "rtls"))
        self._plan, self._mission, self._sample_us = plan, mission, microseconds(keys.sample_s)
        self._keeping = Keeping(mission.earth, mission.offsets, keys.deadband_m, plan.settle_us / 1e6)
        self._imaging = Imaging(keys, retrieval, seed, members)
        self._ranking = None
        if keys.rank:
            self._ranking = Ranking(keys, retrieval, seed, mission.earth, mission.chief, mission.catalogue())
        self._ranked: list[dict[str, Any]] = []
        self._ticks: list[tuple[float, Matrix]] = []
        self._samples: list[tuple[float, Matrix]] = []
        self._blind = [  # deputy (0 is all of them), from and until
            (fault["deputy"], fault["start_us"] / 1e6, fault["end_us"] / 1e6)
            for fault in plan.faults
            if fault["kind"] == fault_code("dead")
        ]
        self._world: World | None = None

    def act(self, world: World, outputs: Mapping[int, Outputs]) -> None:
        self._world, now_us, slew_us = world, world.time_us, self._plan.tables.slew_us
        for deputy, asked in outputs.items():
            if pulse := asked.pulse:
                until_us = pulse.start_us + pulse.on_time_us + slew_us
                self._blind.append((deputy, (pulse.start_us - slew_us) / 1e6, until_us / 1e6))
        tick = now_us / 1e6, world.states()
        self._ticks.append(tick)
        if len(self._ticks) >= KEEPING_TICKS:
            self._score_ticks()
        if now_us % self._sample_us == 0:
            if len(self._samples) * len(tick[1]) >= STRETCH_STATES and self._ends_stretch(*tick):
                self._score_samples()
            self._samples.append(tick)

    def fields(self) -> Mapping[str, Any]:
        self._score_ticks()
        self._score_samples()
        mission, rms_m = self._mission, self._keeping.rms_m
        widest_rad = widest_angle_rad(one_orbit(mission.earth, mission.chief, mission.offsets))
        payload = self._imaging.fields() | {
            "slots": self._keeping.fields()
            | {
                "delta_v_m_s": max(self._spent_m_s()),
                "setup_delta_v_m_s": max(self._setup_m_s()),
                "link_altitude_km": link_altitude_m(float(mission.chief[A]), widest_rad) / 1e3,
            }
        }
        if self._ranking:
            self._ranked = self._ranking.rows(mission.setup_s)
            payload["best"] = best_of_each_size(self._ranked)
        spread = {"mean": rms_m and math.fsum(rms_m) / len(rms_m), "worst": rms_m and max(rms_m)}
        return {"position_rms_m": spread, "payload": payload}

    def tables(self) -> Mapping[str, pa.Table]:
        offsets = self._mission.offsets
        slots = {
            "sat": np.arange(1, len(offsets) + 1),
            "node_deg": np.degrees(offsets[:, NODE]),
            "anomaly_deg": np.degrees(offsets[:, U]),
            "inclination_deg": np.degrees(offsets[:, INCLINATION]),
            "eccentricity": np.linalg.norm(offsets[:, 2:4], axis=1),
            "position_rms_m": self._keeping.rms_m or pa.nulls(len(offsets), pa.float64()),
            "worst_error_m": self._keeping.worst_m,
            "delta_v_m_s": self._spent_m_s(),
            "setup_delta_v_m_s": self._setup_m_s(),
        }
        tables = self._imaging.tables() | {"slots": pa.table(slots), "slot_errors": self._keeping.table()}
        tables["ranking"] = pa.Table.from_pylist(self._ranked)
        return {name: table for name, table in tables.items() if table.num_columns}

    def _spent_m_s(self) -> list[float]:
        return self._world.scores()["total_delta_v_m_s"].tolist() if self._world else [0.0] * self._plan.deputies

    def _setup_m_s(self) -> list[float]:
        return [setup_m_s(self._mission.chief, slot, self._mission.setup_s) for slot in self._mission.offsets]

    def _ends_stretch(self, now_s: float, states: Matrix) -> bool:
        sun, before = self._mission.sun.at(now_s), self._samples[-1][1]
        return bool(before[0, 3:] @ sun < 0 <= states[0, 3:] @ sun) or len(self._samples) >= MOST_STRETCH_SAMPLES

    def _score_ticks(self) -> None:
        with interrupts_held():
            ticks, self._ticks = self._ticks, []
            if ticks:
                self._keeping.add(*(np.array(column) for column in zip(*ticks, strict=True)))

    def _score_samples(self) -> None:
        with interrupts_held():
            samples, self._samples = self._samples, []
            if not samples:
                return
            times_s, states = (np.array(column) for column in zip(*samples, strict=True))
            able = np.ones(states.shape[:2], bool)
            for deputy, from_s, until_s in self._blind:
                able[(from_s <= times_s) & (times_s < until_s), deputy or slice(1, None)] = False
            self._blind = [spell for spell in self._blind if spell[2] > times_s[-1]]
            earth_angle = earth_angle_rad(self._plan.scenario.epoch, times_s)
            track = Track(times_s, states, able, self._mission.sun.at(times_s), earth_angle)
            self._imaging.add(track)
            if self._ranking:
                self._ranking.add(track)
