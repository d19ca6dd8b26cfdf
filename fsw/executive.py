"""The executive: one deputy's whole flight loop. c_ext/flight/exec.c is the same in C."""

from collections.abc import Callable

import numpy as np

from c_ext.flight_c import NativeControlPath
from fsw.avoidance import Avoidance, Verdict
from fsw.estimate import Burn, Estimate, Finding
from fsw.fixed import PER_M_S, fixed_state, to_fixed
from fsw.guidance import slot_state
from fsw.health import Health
from fsw.lookahead import Lookahead
from fsw.navigation import FilterNavigator
from fsw.orbit import bounded, length
from fsw.pwm import Pwm
from fsw.seams import Controller, ControlPath, InnerLoop, Navigator, Pilot
from fsw.tables import AvoidMode, Law, Tables
from hal.buffered import BufferedPorts
from hal.ports import Hal
from hal.records import ANNOUNCED_BURN_US, Announcement, Beacon, Cause, Event, Inputs, Mode, Outputs, Report, Vector

DISPLACED_M = 1.5
DISPLACED_M_S = 4e-3
COAST_TICKS = 4
USABLE_SIGMA_M = 0.25  # to dodge with, or to tell the others, before the filter has settled
USABLE_SIGMA_M_S = 0.003  # after a start; after a kick any estimate is better than none
FOLLOW_GUARD_US = 60_000_000  # no keeping burn may delay a follow
FOLLOW_TRIM_US = 300_000_000
MAX_ANNOUNCED_M_S = 2.0
MAX_NOTICE_US = 86_400_000_000


def _is_usable(e: Estimate, was_usable: bool) -> bool:
    if e.settled or (was_usable and e.finding is not Finding.RESTART):
        return True
    return e.position_sigma_m < USABLE_SIGMA_M and e.velocity_sigma_m_s < USABLE_SIGMA_M_S


def _report(hal: Hal, estimate: Estimate) -> None:
    if hal.telemetry.report_wanted():
        hal.telemetry.report(Report(estimate.state, estimate.covariance))
    if estimate.integers is not None:
        hal.telemetry.integers(estimate.integers)


class Executive:
    """`navigator`, `controller` and `pilot` replace built-in parts; each is made at power-on and after a reset."""

    def __init__(
        self,
        tables: Tables,
        deputy: int,
        slot_roe_m: Vector,
        *,
        path: ControlPath | None = None,
        navigator: Callable[[int], Navigator] | None = None,
        controller: Callable[[int], Controller] | None = None,
        pilot: Callable[[int], Pilot] | None = None,
    ) -> None:
        self._tables, self._deputy, self._roe_m = tables, deputy, slot_roe_m
        self._path = path or NativeControlPath(tables.gain, tables.pwm)
        self._make_navigator, self._make_controller, self._make_pilot = navigator, controller, pilot
        self._power_on()

    def _power_on(self) -> None:
        tables, deputy = self._tables, self._deputy
        self._navigator = self._make_navigator(deputy) if self._make_navigator else FilterNavigator(tables.nav)
        self._own_controller = self._make_controller(deputy) if self._make_controller else None
        self._pilot = self._make_pilot(deputy) if self._make_pilot else None
        self._inner_loop = self._pilot if isinstance(self._pilot, InnerLoop) else None
        self._lookahead = Lookahead(tables, self._roe_m) if tables.law is Law.LOOKAHEAD else None
        self._avoidance = Avoidance(tables.avoid, deputy, self._path)
        self._health, self._pwm = Health(), Pwm(tables, self._path)
        self._mode = Mode.ACQUIRE
        self._keep_due_us = self._heard_centre_us = 0
        self._to_follow: Announcement | None = None
        self._usable = False  # the estimate, last tick
        self._displaced = False  # as last broadcast
        self._triggered = False  # by avoidance, last tick
        self._urgent = False  # a kick is still to be braked, or the reactive trigger answered

    def tick(self, hal: Hal) -> None:
        now_us = hal.clock.now_us()
        if hal.clock.was_reset():
            self._path.reset()
            self._power_on()
            hal.telemetry.event(Event.RESTART | Event.MODE)

        slot = slot_state(self._tables.pattern, self._roe_m, now_us)  # guidance
        self._hear_chief(hal.crosslink.announcement(), now_us)
        self._avoidance.hear(hal.crosslink.beacons(), now_us)
        estimate = self._navigator.update(now_us, hal.gnss, slot)  # navigation
        hal.telemetry.event(self._health.update(hal.thruster, estimate))  # fault handling
        if self._inner_loop:
            self._inner_loop.tend(hal, self._navigator)
        if estimate:
            _report(hal, estimate)
            if estimate.finding is Finding.KICK:
                self._keep_due_us = now_us  # as soon as it has settled

        self._usable = estimate is not None and _is_usable(estimate, self._usable)
        if estimate is None or not self._usable:
            self._enter(hal, self._choose_mode(None, False), trigger=False)
            return
        slot = estimate.state if self._pilot else slot  # with a pilot, wherever it is will do
        error = estimate.state - slot
        displaced = self._out_of_slot(error)
        verdict = self._watch(hal, estimate, error)  # avoidance
        self._enter(hal, self._choose_mode(estimate, displaced), self._triggered)
        if self._mode not in (Mode.PASSIVE, Mode.ADRIFT) and now_us >= self._pwm.busy_until_us:
            self._act(hal, estimate, slot, verdict)  # control and PWM
        self._broadcast(hal, estimate, displaced)

    def step(self, inputs: Inputs) -> Outputs:
        """One tick on ports that are served from records, which makes this a `FlightComputer`."""
        ports = BufferedPorts(inputs)
        self.tick(ports.hal())
        return ports.outputs

    def _hear_chief(self, news: Announcement | None, now_us: int) -> None:
        if news is None or news.centre_us == self._heard_centre_us:
            return
        if 0 < news.centre_us - now_us <= MAX_NOTICE_US and bounded(news.delta_v_m_s, MAX_ANNOUNCED_M_S):
            start_us = news.centre_us - ANNOUNCED_BURN_US // 2
            self._navigator.expect(Burn(start_us, start_us + ANNOUNCED_BURN_US, news.delta_v_m_s, by_chief=True))
            self._to_follow, self._heard_centre_us = news, news.centre_us

    def _out_of_slot(self, error: Vector) -> bool:
        hysteresis = 0.5 if self._displaced else 1.0
        return length(error[:3]) > hysteresis * DISPLACED_M or length(error[3:]) > hysteresis * DISPLACED_M_S

    def _choose_mode(self, estimate: Estimate | None, displaced: bool) -> Mode:
        if self._tables.law is Law.OFF:
            return Mode.PASSIVE
        if self._health.failed:
            return Mode.ADRIFT
        if estimate is None or (self._mode is Mode.ACQUIRE and not estimate.settled):
            return Mode.ACQUIRE
        if estimate.fix_age_us > COAST_TICKS * self._tables.tick_us:
            return Mode.COAST
        return Mode.RECOVER if displaced or not estimate.settled else Mode.KEEP

    def _enter(self, hal: Hal, mode: Mode, trigger: bool) -> None:
        if mode is not self._mode:
            hal.telemetry.event(Event.MODE)
        self._mode = mode
        hal.telemetry.status(mode, trigger)

    def _watch(self, hal: Hal, estimate: Estimate, error: Vector) -> Verdict:
        if self._tables.avoid.mode is AvoidMode.OFF:
            return Verdict.CLEAR
        verdict = self._avoidance.assess(estimate, self._displaced)
        rising = verdict is not Verdict.CLEAR and not self._triggered
        self._triggered = verdict is not Verdict.CLEAR
        if rising:
            hal.telemetry.event(Event.CONFLICT)
        if self._tables.avoid.mode is AvoidMode.REACTIVE:
            self._urgent |= rising
        elif estimate.finding is Finding.KICK:
            self._urgent |= length(error[3:]) > DISPLACED_M_S + estimate.velocity_sigma_m_s
        return verdict

    def _act(self, hal: Hal, estimate: Estimate, slot: Vector, verdict: Verdict) -> None:
        """At most one pulse a tick: the chief's burn, else a dodge or brake, else the keeping burn."""
        tables, now_us = self._tables, estimate.time_us
        predictive, due = tables.avoid.mode is AvoidMode.PREDICTIVE, self._keeping_is_due(estimate)
        if self._to_follow and self._follow(hal, self._to_follow, now_us):
            return
        delta_v: Vector | None = None
        if self._pilot:
            delta_v = self._pilot.steer(hal, estimate, self._navigator) if estimate.settled else None
        elif predictive and self._urgent:
            delta_v = slot[3:] - estimate.state[3:]
        elif due or self._urgent:
            delta_v = self._keeping_burn(hal, estimate, slot)
        if delta_v is None and not (predictive and verdict is Verdict.WE_MOVE):
            return
        delta_v = np.zeros(3) if delta_v is None else delta_v
        safer = self._avoidance.clear_burn(estimate, delta_v) if predictive else None
        cause = Cause.AVOID if self._urgent or safer is not None else Cause.KEEP
        self._fire(hal, delta_v if safer is None else safer, now_us + tables.slew_us, cause)
        if due:
            self._keep_due_us = (now_us // tables.period_us + 1) * tables.period_us
        self._urgent = False

    def _keeping_is_due(self, estimate: Estimate) -> bool:
        if estimate.time_us < self._keep_due_us or not estimate.settled or estimate.finding is Finding.OUTLIER:
            return False
        guard_us = 2 * self._tables.slew_us + FOLLOW_GUARD_US
        return self._to_follow is None or self._to_follow.centre_us - estimate.time_us > guard_us

    def _keeping_burn(self, hal: Hal, estimate: Estimate, slot: Vector) -> Vector:
        # The plan assumes small errors; a displaced deputy comes home faster under the regulator.
        controller = self._own_controller or (self._lookahead if self._mode is not Mode.RECOVER else None)
        if controller:
            planned = controller.delta_v(estimate, slot)
            if planned is not None and np.isfinite(planned).all():
                return np.asarray(planned, dtype=np.float64).reshape(3)
            hal.telemetry.event(Event.PLAN_FAILED)
        return np.array([part / PER_M_S for part in self._path.feedback(fixed_state(estimate.state - slot))])

    def _follow(self, hal: Hal, news: Announcement, now_us: int) -> bool:
        """Fires the chief's burn, centred on it, at the last tick that leaves time to slew."""
        acceleration = self._pwm.acceleration_m_s2(hal.thruster, self._health.thrust_scale)
        start_us = news.centre_us - to_fixed(length(news.delta_v_m_s) / acceleration / 2, 1e6)
        earliest_us = now_us + self._tables.slew_us
        if start_us >= earliest_us + self._tables.tick_us:
            return False
        self._fire(hal, news.delta_v_m_s, max(start_us, earliest_us), Cause.FOLLOW)
        self._to_follow, self._keep_due_us = None, max(self._keep_due_us, start_us + FOLLOW_TRIM_US)
        return True

    def _fire(self, hal: Hal, delta_v: Vector, start_us: int, cause: Cause) -> None:
        if burn := self._pwm.fire(hal.thruster, self._health.thrust_scale, delta_v, start_us, cause):
            self._navigator.expect(burn)

    def _broadcast(self, hal: Hal, estimate: Estimate, displaced: bool) -> None:
        self._displaced = displaced
        sigmas = estimate.position_sigma_m, estimate.velocity_sigma_m_s
        hal.crosslink.send(
            Beacon(estimate.time_us, self._deputy, estimate.state, *sigmas, displaced, self._health.failed)
        )
