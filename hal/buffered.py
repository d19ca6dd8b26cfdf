"""Every port, served from one tick's `Inputs` and collected into its `Outputs`."""

from collections.abc import Sequence

from hal.ports import Hal
from hal.records import (
    Announcement,
    Attitude,
    Beacon,
    Cause,
    Event,
    Fix,
    Inputs,
    Integers,
    Mode,
    Observation,
    Outputs,
    Pulse,
    Report,
    Stage,
    Vector,
)


class BufferedPorts:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.outputs = Outputs()

    def hal(self) -> Hal:
        return Hal(clock=self, gnss=self, crosslink=self, thruster=self, telemetry=self, plate=self)

    def now_us(self) -> int:
        return self.inputs.time_us

    def was_reset(self) -> bool:
        return self.inputs.reset

    def chief(self) -> Vector | None:
        return self.inputs.chief

    def baseline(self) -> Fix | None:
        return self.inputs.baseline

    def observations(self) -> Sequence[Observation]:
        return self.inputs.observations

    def chief_observations(self) -> Sequence[Observation]:
        return self.inputs.chief_observations

    def beacons(self) -> Sequence[Beacon]:
        return self.inputs.beacons

    def announcement(self) -> Announcement | None:
        return self.inputs.announcement

    def send(self, beacon: Beacon) -> None:
        self.outputs.beacon = beacon

    def fire(self, pulse: Pulse, cause: Cause) -> None:
        self.outputs.pulse, self.outputs.cause = pulse, cause

    def close_latch(self) -> None:
        self.outputs.close_latch = True

    def latch_closed(self) -> bool:
        return self.inputs.latch_closed

    def propellant_kg(self) -> float:
        return self.inputs.propellant_kg

    def attitude(self) -> Attitude | None:
        return self.inputs.attitude

    def drive_patches(self, duty: float) -> None:
        self.outputs.patch_duty = duty

    def event(self, event: Event) -> None:
        self.outputs.events |= event

    def status(self, mode: Mode, trigger: bool) -> None:
        self.outputs.mode, self.outputs.trigger = mode, trigger

    def integers(self, integers: Integers) -> None:
        self.outputs.integers = integers

    def stage(self, stage: Stage) -> None:
        self.outputs.stage = stage

    def report_wanted(self) -> bool:
        return self.inputs.report_wanted

    def report(self, report: Report) -> None:
        self.outputs.report = report
