"""Judges a run's summary against its scenario's `[requirements]`."""

import difflib
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import sim
from sim.errors import InputError, RunError
from sim.scenario.requirements import leaves
from sim.scenario.schema import Scenario

Summary: TypeAlias = Mapping[str, Any]
Limits: TypeAlias = Mapping[str, Mapping[str, float]]

EXIT_MISSED = 3
_OPEN_GROUPS = ("payload.", "link.")  # their fields depend on the mission and on the board


def is_figure(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def check_requirements(scenario: Scenario) -> None:
    """Refuses a limit on a field that the summary will not have. Raises InputError.

    The names come from a flight of one tick, so that no list of them can fall out of date.
    """
    names = [name for name in scenario.requirements if not name.startswith(_OPEN_GROUPS)]
    if not names:
        return
    trial = scenario.model_copy(update={"requirements": {}, "duration": f"{scenario.step_s} s"})
    try:
        fields = dict(leaves(sim.run(trial)))
    except (InputError, RunError):
        return  # the flight itself will say what is wrong, or report the field as missing
    known = [name for name, value in fields.items() if value is None or is_figure(value)]
    known = [name for name in known if name != "error" and not name.startswith("requirements")]
    unfilled = tuple(f"{name}." for name in known if fields[name] is None)  # perhaps a group that needs a longer flight
    for name in names:
        if name in known or name.startswith(unfilled):
            continue
        near = [field for field in known if field.startswith(f"{name}.") or field.endswith(f".{name}")]
        if name in fields:
            raise InputError(f"{scenario.name}: requirements.{name} is not a single number; limit another field")
        near = near or difflib.get_close_matches(name, known, n=1, cutoff=0.5)
        hint = f"did you mean {' or '.join(near[:4])}?" if near else "`swarmkeep run --json` shows every field"
        raise InputError(f"{scenario.name}: requirements.{name} is not a field of the summary; {hint}")


def judge(limits: Limits, summary: Summary) -> dict[str, Any]:
    """The summary's `requirements` field. A figure that is null or absent, or a flight cut short, is a miss."""
    fields = dict(leaves(summary))
    verdicts = []
    for name, limit in limits.items():
        value = fields.get(name) if is_figure(fields.get(name)) else None
        endless = name == "lifetime_days" and value is None and fields.get("delta_v_cm_s_per_orbit.worst") == 0
        judged = math.inf if endless else value
        within = judged is not None and limit.get("min", -math.inf) <= judged <= limit.get("max", math.inf)
        verdicts.append(
            {
                "field": name,
                "min": limit.get("min"),
                "max": limit.get("max"),
                "value": value,
                "met": bool(within and summary.get("complete")),
            }
        )
    return {"met": all(verdict["met"] for verdict in verdicts), "verdicts": verdicts}


def describe_limit(limit: Mapping[str, Any]) -> str:
    sides = (("at least", limit.get("min")), ("at most", limit.get("max")))
    return " and ".join(f"{words} {bound:.10g}" for words, bound in sides if bound is not None)


def describe(verdict: Mapping[str, Any]) -> str:
    value = "has no value" if verdict["value"] is None else f"is {verdict['value']:.6g}"
    return f"{verdict['field']} {value}; it must be {describe_limit(verdict)}"


def misses(summary: Summary) -> list[str]:
    """A sentence for each requirement that the run missed."""
    return [describe(verdict) for verdict in summary["requirements"]["verdicts"] if not verdict["met"]]
