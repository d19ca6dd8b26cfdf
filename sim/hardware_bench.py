"""A board on the test bench: what the pytest fixture hands out."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hil.board import Board
from sim.hardware import check_deputy, hardware_crew
from sim.plan import Plan, make_plan
from sim.runfolder import RunWriter
from sim.runner import fly
from sim.scenario.loader import load_scenario
from sim.scenario.schema import Scenario

_Source = str | os.PathLike[str] | Scenario


def _plan(scenario: _Source, overrides: Mapping[str, Any] | None, deputy: int) -> Plan:
    plan = make_plan(load_scenario(scenario, overrides))
    check_deputy(plan, deputy)
    return plan


@dataclass(frozen=True)
class Bench:
    computer: Board

    def fly(
        self,
        scenario: _Source,
        overrides: Mapping[str, Any] | None = None,
        *,
        deputy: int = 1,
        fsw: str | None = None,
        realtime: bool = False,
        out: str | os.PathLike[str] | None = None,
    ) -> dict[str, Any]:
        """As `sim.run`, with the board flying `deputy`."""
        plan, folder = _plan(scenario, overrides, deputy), None if out is None else Path(out)
        with hardware_crew(plan, {deputy: self.computer}, fsw, folder, realtime) as crew:
            return fly(plan, crew, RunWriter(folder, plan.scenario) if folder else None)

    def load(
        self, scenario: _Source, overrides: Mapping[str, Any] | None = None, *, deputy: int = 1, realtime: bool = False
    ) -> Board:
        """Starts the flight code with the scenario's parameters, and returns it for the test to drive."""
        plan = _plan(scenario, overrides, deputy)
        self.computer.load(plan.tables, deputy, plan.slots_roe_m[deputy - 1], paced=realtime)
        return self.computer
