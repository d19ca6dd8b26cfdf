"""A run's summary. docs/runs.md defines each field."""

import hashlib
import math
from collections import Counter
from importlib.metadata import version
from typing import Any

import numpy as np

from c_ext.truth import Logged, Records, Rows, World
from hal.records import Cause, Event, Reason, Vector
from sim.constants import DAY_S, STANDARD_GRAVITY_M_S2
from sim.plan import Plan
from sim.swarm_risk import swarm_risk

FORMAT = 1


def _number(value: float) -> float | None:
    """JSON has no NaN or infinity."""
    return float(value) if math.isfinite(value) else None


def _ratio(top: float, bottom: float) -> float:
    return float(top / bottom) if bottom > 0 else math.nan


def _spread(values: Vector) -> dict[str, float | None]:
    return {"mean": _number(values.mean()), "worst": _number(values.max())}


class Tally:
    """Keeps what the summary needs from the records as they stream past."""

    def __init__(self, plan: Plan, fsw: str) -> None:
        self._plan, self._fsw = plan, fsw
        self._digest = hashlib.sha256()
        self._events: Counter[str] = Counter()

    def add(self, records: Records) -> None:
        self._digest.update(records.commands.astype(records.commands.dtype.newbyteorder("<")).tobytes())
        codes = records.log["code"][records.log["kind"] == Logged.FLIGHT]
        self._events.update({str(event.name).lower(): int(np.count_nonzero(codes & event.value)) for event in Event})

    def summary(self, world: World, wall_s: float, error: str | None) -> dict[str, Any]:
        plan, scores, progress = self._plan, world.scores(), world.progress()
        flown_s = world.time_us / 1e6
        scored_s = flown_s - plan.settle_us / 1e6
        errors_m = np.sqrt(scores["error2_m2"] * _ratio(1, 0 if plan.mission else scores["ticks"][0]))
        rates_m_s2 = scores["delta_v_m_s"].sum(axis=1) * _ratio(1, scored_s)
        reports = scores["reports"].sum()
        return {
            "format": FORMAT,
            "version": version("swarmkeep"),
            "name": plan.scenario.name,
            "complete": error is None,
            "error": error,
            "seed": plan.scenario.seed,
            "fsw": self._fsw,
            "deputies": plan.deputies,
            "duration_s": flown_s,
            "orbits": flown_s / plan.orbit_s,
            "settle_s": plan.settle_us / 1e6,
            "wall_s": wall_s,
            "deputy_steps_per_s": plan.deputies * math.ceil(world.time_us / plan.tables.tick_us) / wall_s,
            "digest": self._digest.hexdigest(),
            "position_rms_m": _spread(errors_m),
            "delta_v_cm_s_per_orbit": _spread(rates_m_s2 * plan.orbit_s * 100),
            "lifetime_days": _number(_ratio(self._tank_m_s(), rates_m_s2.max() * DAY_S)),
            "imaging_duty": {
                "mean": _number(1 - _ratio(scores["blind_s"].mean(), scored_s)),
                "array": _number(1 - _ratio(progress["array_blind_s"], scored_s)),
            },
            "navigation": {
                "position_rms_m": _number(math.sqrt(_ratio(scores["nav_position2_m2"].sum(), reports))),
                "velocity_rms_mm_s": _number(1e3 * math.sqrt(_ratio(scores["nav_velocity2_m2_s2"].sum(), reports))),
                "nees": _number(_ratio(scores["nees"].sum(), reports)),
                **_integers(scores, plan.scenario.navigation.source == "carrier"),
            },
            "safety": _safety(scores),
            "risk": swarm_risk(plan.slots_roe_m, errors_m, plan.scenario.avoidance),
            "chief": {
                "lead_aside_burns": int(progress["chief_burns"][Reason.LEAD_ASIDE]),
                "raise_burns": int(progress["chief_burns"][Reason.ORBIT_RAISE]),
                "delta_v_m_s": float(progress["chief_delta_v_m_s"]),
            },
            "events": dict(self._events),
            "per_deputy": {
                "position_rms_m": [_number(value) for value in errors_m],
                "delta_v_cm_s_per_orbit": [_number(value) for value in rates_m_s2 * plan.orbit_s * 100],
                "propellant_left_kg": scores["propellant_kg"].tolist(),
            },
        }

    def _tank_m_s(self) -> float:
        settings, isp_s = self._plan.settings, self._plan.scenario.thruster.isp_s
        return isp_s * STANDARD_GRAVITY_M_S2 * math.log(settings.wet_mass_kg / settings.dry_mass_kg)


def _integers(scores: Rows, carrier: bool) -> dict[str, float | None]:
    epochs = scores["ticks"].sum()
    figures = {
        "fix_rate": _ratio(scores["epochs_fixed"].sum(), epochs),
        "wrong_fix_rate": _ratio(scores["epochs_wrong"].sum(), epochs),
        "time_to_fix_s": scores["longest_float_s"].max(),
    }
    return {name: _number(value) if carrier else None for name, value in figures.items()}


def _safety(scores: Rows) -> dict[str, Any]:
    spent = scores["delta_v_m_s"].sum(axis=0)
    return {
        "min_separation_m": _number(min(scores["least_m"].min(), scores["least_to_chief_m"].min())),
        "min_chief_distance_m": _number(scores["least_to_chief_m"].min()),
        "violations": int(scores["violations"].sum()),
        "contacts": int(scores["contacts"].sum()),
        "avoidance_burns": int(scores["pulses"][:, Cause.AVOID].sum()),
        "avoidance_delta_v_share": float(spent[Cause.AVOID] / spent.sum()) if spent.any() else 0.0,
    }
