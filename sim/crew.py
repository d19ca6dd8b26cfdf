"""Who flies each body: the flight C inside the world, or a computer that the runner steps from outside."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from fsw.chief import Chief
from fsw.executive import Executive
from fsw.seams import Controller, Navigator
from hal.ports import FlightComputer
from hal.records import Inputs, Outputs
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


def python_crew(
    plan: Plan,
    navigator: Callable[[int], Navigator] | None = None,
    controller: Callable[[int], Controller] | None = None,
) -> Crew:
    computers = {
        deputy: Executive(plan.tables, deputy, slot, navigator=navigator, controller=controller)
        for deputy, slot in enumerate(plan.slots_roe_m, 1)
    }
    return Crew("python", computers, Chief(plan.chief_tables))
