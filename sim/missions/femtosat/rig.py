"""The truth around the plates: the launcher, their attitude sensors and patches, and the light's push."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from c_ext.truth import Records, World
from fsw.femtosat.pilot import Ticket
from fsw.orbit import HillFrame, hcw, hcw_steady
from hal.records import Attitude, Inputs, Matrix, Outputs
from sim.missions.femtosat import budgets, streams
from sim.missions.femtosat.imaging import Imaging, image_swarm
from sim.missions.femtosat.keys import Femtosat
from sim.missions.femtosat.logbook import DOCKED, Logbook
from sim.missions.femtosat.plates import Plates
from sim.missions.femtosat.radar import Radar
from sim.rig import Rig
from sim.scatter import as_built

if TYPE_CHECKING:
    from sim.plan import Plan

DUTY_STEPS = 4096  # of the patch driver's timer, in a tick


class PlateRig(Rig):
    each_tick = True

    def __init__(
        self,
        plan: "Plan",
        keys: Femtosat,
        plates: Plates,
        carrier_light_m_s2: float,
        tickets: Sequence[Ticket],
        radar: Radar,
    ) -> None:
        self._plan, self._keys, self._plates, self._tickets, self._radar = plan, keys, plates, tickets, radar
        self._carrier_m_s2 = np.array([0, 0, carrier_light_m_s2])
        count, seed = len(tickets), plan.scenario.seed
        self._released = 0
        self._tilt_rad, self._rate_rad_s = np.zeros(count), np.zeros(count)
        self._heavier = np.array([as_built(plan.scenario, deputy, "mass") for deputy in range(1, count + 1)])
        self._stage = np.full(count, DOCKED)
        self._sensors = [streams.stream(seed, deputy, streams.SENSOR) for deputy in range(1, count + 1)]
        self._bias_rad = np.radians([keys.tilt_bias_deg * sensor.standard_normal() for sensor in self._sensors])
        self._logbook = Logbook(plan, keys, tickets)
        self._digest = hashlib.sha256()
        self._positions_m: Matrix = np.empty((0, 3))
        self._errors_m: Matrix = np.empty((0, 3))
        self._receivers = np.empty(0, np.int64)

    def prepare(self, world: World) -> None:
        if world.time_us == 0:
            for deputy in range(1, len(self._tickets) + 1):
                world.dock(deputy)
        for ticket in self._tickets[self._released :]:
            if (late_s := (world.time_us - round(ticket.release_s * 1e6)) * 1e-6) < 0:
                break
            self._release(world, ticket, late_s)

    def _release(self, world: World, ticket: Ticket, late_s: float) -> None:
        """A plate that left during the last tick has coasted since, so the schedule does not depend on the step."""
        keys, index, n = self._keys, self._released, self._plan.settings.orbit.mean_motion_rad_s
        error = streams.stream(self._plan.scenario.seed, index + 1, streams.EJECTION).standard_normal(3)
        state = np.array([0, ticket.from_m, 0, 0, ticket.ejection_m_s, keys.ejection_normal_mm_s * 1e-3])
        state[3:] += keys.ejection_error_mm_s * 1e-3 * error
        tilt_rad, rate_rad_s = np.zeros(1), np.radians([keys.tumble_deg_s])
        if late_s > 0:
            tilt_rad, rate_rad_s, push = self._plates.turn(
                tilt_rad, rate_rad_s, np.zeros(1), late_s, self._heavier[index]
            )
            state = hcw(n, late_s) @ state + hcw_steady(n, late_s) @ (push[0] - self._carrier_m_s2)
        self._tilt_rad[index], self._rate_rad_s[index] = tilt_rad[0], rate_rad_s[0]
        self._released += 1
        world.release(index + 1, state)

    def sense(self, inputs: Mapping[int, Inputs]) -> Mapping[int, Inputs]:
        tilt_noise, rate_noise = math.radians(self._keys.tilt_noise_deg), math.radians(self._keys.rate_noise_deg_s)
        tilts, rates = (self._tilt_rad + self._bias_rad).tolist(), self._rate_rad_s.tolist()
        sensed = {}
        for deputy, given in inputs.items():
            k = deputy - 1
            first, second = self._sensors[k].standard_normal(2).tolist()
            reading = Attitude(tilts[k] + tilt_noise * first, rates[k] + rate_noise * second)
            sensed[deputy] = replace(given, attitude=reading) if math.cos(tilts[k]) > 0 else given
        return sensed

    def act(self, world: World, outputs: Mapping[int, Outputs]) -> None:
        plan, states = self._plan, world.states()
        span_s = min(plan.tables.tick_us, plan.duration_us - world.time_us) * 1e-6
        asked, powered = np.zeros(len(self._tickets)), np.zeros(len(self._tickets), bool)
        for deputy, output in outputs.items():
            asked[deputy - 1], powered[deputy - 1] = output.patch_duty, True
            self._stage[deputy - 1] = DOCKED if output.stage is None else output.stage
        steps = np.rint(np.clip(np.nan_to_num(asked), -1, 1) * DUTY_STEPS).astype("<i2")
        self._digest.update(steps.tobytes())
        duty, frame = steps / DUTY_STEPS, HillFrame(states[0], plan.settings.gravity)
        self._logbook.tick(world.time_us, span_s, states, self._released, powered, self._stage, self._tilt_rad, duty)

        self._tilt_rad, self._rate_rad_s, pushes = self._plates.turn(
            self._tilt_rad, self._rate_rad_s, duty, span_s, self._heavier
        )
        pushes[self._released :] = 0
        angle = float(frame.rate_rad_s[2]) * span_s / 2  # a push is fixed in space, so it takes the mid-tick axes
        turned = np.array([[math.cos(angle), math.sin(angle), 0], [-math.sin(angle), math.cos(angle), 0], [0, 0, 1]])
        world.push(np.vstack([self._carrier_m_s2, pushes]) @ turned @ frame.axes)

    def add(self, records: Records) -> None:
        if len(records.rows):
            self._logbook.closest_m = min(self._logbook.closest_m, float(records.samples["least_m"].min()))
            last = records.rows[-1, 1:]
            able = (last["mode"] >= 0) & np.isfinite(last["nav_error"]).all(axis=1)
            self._receivers = np.flatnonzero(able) + 1
            self._positions_m, self._errors_m = last["hill"][able], last["nav_error"][able]

    @cached_property
    def _imaging(self) -> Imaging | None:
        if self._keys.target == "none" or not len(self._receivers):
            return None
        seed = self._plan.scenario.seed
        return image_swarm(self._radar, self._keys, seed, self._receivers.tolist(), self._positions_m, self._errors_m)

    def fields(self) -> Mapping[str, Any]:
        keys, logbook, receivers = self._keys, self._logbook, len(self._receivers)
        payload = {
            "parking": logbook.parking(),
            "power": budgets.power(keys) | {"least_margin_mw": logbook.least_margin_mw},
            "thermal": budgets.thermal(keys, self._plan.scenario.deputy.mass_kg)
            | {"coldest_flown_k": logbook.coldest_k},
            "link": budgets.link(keys, receivers, logbook.farthest_m),
            "radar": budgets.radar(keys, self._radar, receivers),
            "image": self._imaging.fields if self._imaging else None,
        }
        return {"payload": payload, "digest": self._digest.hexdigest()}

    def tables(self) -> Mapping[str, pa.Table]:
        return self._logbook.tables() | (self._imaging.tables if self._imaging else {})
