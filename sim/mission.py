"""What a mission supplies: where the bodies start, a guidance and control law, and a rig for its actuator and payload.

A scenario selects a mission by having its table, whose keys are a `MissionKeys`. Its deputies have no rigid slots.
"""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from fsw.seams import Pilot
from fsw.tables import Tables
from hal.records import Matrix, Vector
from sim.rig import Rig

if TYPE_CHECKING:
    from sim.plan import Plan


class Mission(ABC):
    @abstractmethod
    def start(self, chief: Vector) -> Matrix:
        """Every body's inertial state, chief first, given the state that [orbit] describes. Raises InputError."""

    def tune(self, tables: Tables) -> Tables:
        """The flight tables, with whatever this mission knows better (the filter's process noise, say)."""
        return tables

    @abstractmethod
    def pilot(self, plan: "Plan", deputy: int) -> Pilot:
        """A deputy's law, at power-on and after each reset. It may be given design-time knowledge, never truth."""

    @abstractmethod
    def rig(self, plan: "Plan") -> Rig: ...
