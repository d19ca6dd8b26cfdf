"""The parts of the flight loop that can be swapped."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from fsw.estimate import Burn, Estimate
from hal.ports import Gnss, Hal
from hal.records import Pulse, Vector


class Navigator(Protocol):
    def update(self, time_us: int, gnss: Gnss, slot: Vector) -> Estimate | None:
        """One tick. `slot` is the Hill state the deputy should have. Return None until there is an estimate."""

    def expect(self, burn: Burn) -> None:
        """Hears of a pulse that this deputy will fire, or of a burn that the chief has announced."""


class Controller(Protocol):
    def delta_v(self, estimate: Estimate, slot: Vector) -> Vector | None:
        """The velocity change for this control period, m/s in the Hill frame. None falls back to the DLQR."""


class Pilot(Protocol):
    """Guidance and control in one, for formations with no rigid slots. It keeps its own schedule."""

    def steer(self, hal: Hal, estimate: Estimate, navigator: Navigator) -> Vector | None:
        """Called each tick in which the estimate is settled and the thruster is free.

        Returns a Δv in the Hill frame to fire one slew from now, or None. It may work other actuators through
        `hal`, and should then tell `navigator` what to expect.
        """


@runtime_checkable
class InnerLoop(Protocol):
    """A pilot may also have this, for an actuator that cannot wait for navigation."""

    def tend(self, hal: Hal, navigator: Navigator) -> None:
        """Called in every tick and mode, after navigation and before `steer`."""


class ControlPath(Protocol):
    """The fixed-point C, in this process or on a board. Its formats are in c_ext/flight/sk_control.h."""

    def reset(self) -> None: ...

    def feedback(self, error: Sequence[int]) -> tuple[int, ...]: ...

    def schedule(self, delta_v_nm_s: Sequence[int], stretch_q16: int, start_us: int) -> Pulse | None: ...

    def breach(self, offset_um: Sequence[int], radius_um: int) -> bool: ...
