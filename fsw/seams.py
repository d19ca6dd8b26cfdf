"""The parts of the flight loop that can be swapped."""

from collections.abc import Sequence
from typing import Protocol

from fsw.estimate import Burn, Estimate
from hal.ports import Gnss
from hal.records import Pulse, Vector


class Navigator(Protocol):
    def update(self, time_us: int, gnss: Gnss, slot: Vector) -> Estimate | None:
        """One tick. `slot` is the Hill state the deputy should have. Return None until there is an estimate."""

    def expect(self, burn: Burn) -> None:
        """Hears of a pulse that this deputy will fire, or of a burn that the chief has announced."""


class Controller(Protocol):
    def delta_v(self, estimate: Estimate, slot: Vector) -> Vector | None:
        """The velocity change for this control period, m/s in the Hill frame. None falls back to the DLQR."""


class ControlPath(Protocol):
    """The fixed-point C, in this process or on a board. Its formats are in c_ext/flight/sk_control.h."""

    def reset(self) -> None: ...

    def feedback(self, error: Sequence[int]) -> tuple[int, ...]: ...

    def schedule(self, delta_v_nm_s: Sequence[int], stretch_q16: int, start_us: int) -> Pulse | None: ...

    def breach(self, offset_um: Sequence[int], radius_um: int) -> bool: ...
