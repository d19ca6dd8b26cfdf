"""Who flies each body: the flight C inside the world, or a computer that the runner steps from outside."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from fsw.chief import Chief
from fsw.executive import Executive
from fsw.native_navigation import NativeNavigator
from fsw.seams import Controller, ControlPath, Navigator
from hal.ports import FlightComputer
from hal.records import Inputs, Outputs
from sim.errors import InputError
from sim.plan import Plan


@dataclass(frozen=True)
class Crew:
    fsw: str = "native"
    computers: Mapping[int, FlightComputer] = field(default_factory=dict)  # by deputy; the rest fly in the world
    chief: Chief | None = None
    summary_fields: Callable[[], Mapping[str, Any]] = dict  # what the crew adds to the summary

    @property
    def external(self) -> set[int]:
        return set(self.computers) | ({0} if self.chief else set())

    def step(self, inputs: Mapping[int, Inputs]) -> Mapping[int, Outputs]:
        """One tick of every computer that has power."""
        return {deputy: self.computers[deputy].step(given) for deputy, given in inputs.items()}


def crew_for(
    plan: Plan,
    fsw: str | None = None,
    navigator: Callable[[int], Navigator] | None = None,
    controller: Callable[[int], Controller] | None = None,
    path: Callable[[int], ControlPath | None] = lambda deputy: None,
) -> Crew:
    """With no choice of `fsw`, the flight C, unless some part exists only in Python."""
    mission = plan.mission if plan.scenario.control.law == "mission" else None
    python_only = (
        f"the law of {plan.scenario.name}" if mission else "a part of your own" if navigator or controller else None
    )
    if fsw not in (None, "native", "python"):
        raise InputError(f'fsw = {fsw!r}: choose "native" or "python"')
    if python_only and fsw == "native":
        raise InputError(f"{python_only} exists only in the Python flight software; leave out --fsw, or choose python")
    if mission and controller:
        raise InputError(f"{plan.scenario.name} has no rigid slots for a controller to hold; leave the controller out")
    if not python_only and fsw != "python":
        return Crew()
    pilot = partial(mission.pilot, plan) if mission else None
    if mission and not navigator:
        navigator = lambda deputy: NativeNavigator(plan.tables.nav)  # noqa: E731
    computers = {
        deputy: Executive(
            plan.tables, deputy, slot, path=path(deputy), navigator=navigator, controller=controller, pilot=pilot
        )
        for deputy, slot in enumerate(plan.slots_roe_m, 1)
    }
    return Crew("python", computers, Chief(plan.chief_tables))
