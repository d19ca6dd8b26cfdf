"""Flying a scenario from Python."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal

from fsw.seams import Controller, Navigator
from sim.crew import crew_for
from sim.errors import InputError
from sim.plan import make_plan
from sim.requirements import check_requirements
from sim.runfolder import RunWriter
from sim.runner import fly
from sim.scenario.loader import load_scenario
from sim.scenario.schema import Scenario


def run(
    scenario: str | os.PathLike[str] | Scenario,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    fsw: Literal["native", "python"] | None = None,
    threads: int = 1,
    navigator: Callable[[int], Navigator] | None = None,
    controller: Callable[[int], Controller] | None = None,
) -> dict[str, Any]:
    """Flies a scenario and returns its summary; with `out`, a new or empty folder, it writes the run there too.

    `navigator` and `controller` are called with a deputy's number and return that deputy's own. Either selects the
    Python flight software. Raises InputError before the flight, or RunError if it fails.
    """
    if threads < 1:
        raise InputError(f"threads = {threads}: use 1 or more")
    plan = make_plan(load_scenario(scenario, overrides))
    crew = crew_for(plan, fsw, navigator, controller)
    check_requirements(plan.scenario)
    return fly(plan, crew, None if out is None else RunWriter(Path(out), plan.scenario), threads)
