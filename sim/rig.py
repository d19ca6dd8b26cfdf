"""Whatever rides along with a flight: an actuator that the world kernel lacks, a payload, an analysis."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from c_ext.truth import Records, World
from hal.records import Inputs, Outputs


class Rig:
    """Made afresh for each flight, on the side of truth. Every hook does nothing unless it is overridden."""

    each_tick = False
    """Whether the three hooks of a tick are called, which takes the flight out of the C loop."""

    def prepare(self, world: World) -> None:
        """Before a tick's sensing: the time to dock and release deputies."""

    def sense(self, inputs: Mapping[int, Inputs]) -> Mapping[int, Inputs]:
        """Adds the rig's own sensors to the inputs of each deputy that has power."""
        return inputs

    def act(self, world: World, outputs: Mapping[int, Outputs]) -> None:
        """Before the world moves: works the rig's own actuators."""

    def add(self, records: Records) -> None:
        """Sees each chunk of records once, in order."""

    def fields(self) -> Mapping[str, Any]:
        """Summary fields to add or replace, in JSON's types. Also called when a flight is cut short."""
        return {}

    def tables(self) -> Mapping[str, pa.Table]:
        """Tables for the run folder, by name; called once, after `fields`."""
        return {}
