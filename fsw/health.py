"""The thruster's health, from the navigator's findings and the hardware's own switches."""

from fsw.estimate import Estimate, Finding
from hal.ports import Thruster
from hal.records import NO_EVENT, Event

USELESS_THRUST = 0.35
MAX_THRUST_SCALE = 3.0
STRIKES = 3  # a small kick can mimic one missing burn, or two
_FATAL = Event.VALVE_STUCK | Event.THRUSTER_DEAD | Event.TANK_EMPTY
_EVENTS = {
    Finding.NOTHING: NO_EVENT,
    Finding.OUTLIER: Event.FIX_REJECTED,
    Finding.KICK: Event.KICK,
    Finding.RUNAWAY: Event.VALVE_STUCK,
    Finding.RESTART: Event.FILTER_RESTART,
}


class Health:
    def __init__(self) -> None:
        self.thrust_scale = 1.0
        self.failed = False
        self._strikes = 0
        self._had_estimate = False

    def update(self, thruster: Thruster, estimate: Estimate | None) -> Event:
        """Returns the events, and closes the latch valve once the thruster has failed."""
        lost = Finding.RESTART if self._had_estimate else Finding.NOTHING
        events = _EVENTS[estimate.finding if estimate else lost]
        self._had_estimate = estimate is not None
        self.failed |= thruster.latch_closed()  # the latch remembers across a reset
        if not self.failed:
            if estimate and estimate.thrust_ratio is not None:
                events |= self._judge(estimate.thrust_ratio)
            if thruster.propellant_kg() <= 0:
                events |= Event.TANK_EMPTY
            self.failed = bool(events & _FATAL)
        elif events == Event.VALVE_STUCK:
            events = Event.KICK
        if self.failed and not thruster.latch_closed():
            thruster.close_latch()
        return events | Event.CYCLE_SLIP if estimate and estimate.slipped else events

    def _judge(self, ratio: float) -> Event:
        scale = self.thrust_scale * ratio
        if scale < USELESS_THRUST:
            self._strikes += 1
            return Event.THRUST_MISSING if self._strikes < STRIKES else Event.THRUSTER_DEAD
        self._strikes, self.thrust_scale = 0, min(scale, MAX_THRUST_SCALE)
        return NO_EVENT if ratio == 1 else Event.THRUST_RESCALED
