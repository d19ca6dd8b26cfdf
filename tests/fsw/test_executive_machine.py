"""Whatever the order of sensor data, faults and resets, the executive keeps its invariants, in both languages."""

from functools import cache

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from c_ext import truth
from c_ext.flight_c import NativeComputer
from fsw import HillFrame
from fsw.executive import Executive
from hal.records import Announcement, Beacon, Fix, Inputs, Reason
from tests.support import hcw_flow, plan_of

TICK_US = 10_000_000
NOT_NUMBERS = st.sampled_from([np.nan, np.inf, -1e300, 0.0])


def vectors(size):
    return st.lists(st.floats(-size, size), min_size=3, max_size=3).map(np.array)


@cache
def plan_for(law):
    return plan_of(
        {"formation.layout": [[0, 12]], "control.law": law, "control.period_s": 200, "navigation.settle_s": 40}
    )


@cache
def flows(n, steps):
    """From a beacon's time, one tick ago, to each second of the slew and that many steps of the horizon."""
    return np.array([hcw_flow(n, t)[:3] for t in range(0, 31 + 50 * steps)]), hcw_flow(n, 10.0)


class Deputy(RuleBasedStateMachine):
    computer_type = NativeComputer

    @initialize(law=st.sampled_from(["dlqr", "lookahead"]))
    def power_on(self, law):
        self.plan = plan_for(law)
        self.computer = self.computer_type(self.plan.tables, 5, self.plan.slots_roe_m[0])
        self.bodies, self.random = self.plan.states.copy(), np.random.default_rng(0)
        self.now_us, self.busy_until_us, self.latched, self.thrust = 0, 0, False, 1.0
        self.pending, self.heard = None, None

    def move(self):
        self.now_us += TICK_US
        self.bodies = np.array([truth.track(self.plan.earth, truth.NO_AIR, 0, body, [10.0])[0] for body in self.bodies])
        if self.pending and self.pending.start_us <= self.now_us:
            size = self.thrust * self.pending.on_time_us * 1e-6 * 0.025 / 6.85
            self.bodies[1, 3:] += size * np.array(self.pending.direction_q30) / 2**30 @ HillFrame(self.bodies[0]).axes
            self.pending = None

    def tick(self, error=0.0, **changes):
        self.move()
        fix = Fix(self.bodies[1, :3] - self.bodies[0, :3] + self.random.normal(size=3) * 0.05 + error)
        given = {"time_us": self.now_us, "propellant_kg": 0.3, "chief": self.bodies[0], "baseline": fix} | changes
        inputs = Inputs(**given, latch_closed=self.latched, report_wanted=True)
        if inputs.reset:
            self.pending, self.busy_until_us = None, 0
        outputs = self.computer.step(inputs)
        self.latched |= outputs.close_latch
        if pulse := outputs.pulse:
            assert not self.latched
            assert 8000 <= pulse.on_time_us <= 170_000_000
            assert pulse.start_us >= max(
                inputs.time_us + 30_000_000, self.busy_until_us + 30_000_000 * bool(self.busy_until_us)
            )
            assert abs(np.linalg.norm(pulse.direction_q30) / 2**30 - 1) < 1e-4
            self.pending, self.busy_until_us = pulse, pulse.start_us + pulse.on_time_us
        if outputs.beacon:
            assert np.isfinite([*outputs.beacon.state, outputs.beacon.position_sigma_m]).all()
            self.check_trigger(inputs, outputs)
        if outputs.report:
            covariance = outputs.report.covariance
            scale = np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
            assert np.abs((covariance - covariance.T) / scale).max() < 1e-9
            assert np.linalg.eigvalsh(covariance / scale).min() > 0

    def check_trigger(self, inputs, outputs):
        """The horizon is 600 s when velocities are known well, and never under 150 s."""
        steps = 12 if outputs.beacon.velocity_sigma_m_s < 5e-4 else 3
        ahead, ageing = flows(self.plan.tables.avoid.mean_motion_rad_s, steps)
        fresh = [b for b in inputs.beacons if np.isfinite(b.state).all() and b.time_us == inputs.time_us - TICK_US]
        for other, safety_m in [(np.zeros(6), 5.0)] + [(ageing @ beacon.state, 1.246) for beacon in fresh]:
            if np.linalg.norm(ahead @ (other - outputs.report.state), axis=1).min() < safety_m:
                assert outputs.trigger

    @rule(ticks=st.integers(1, 12))
    def good_fixes(self, ticks):
        for _ in range(ticks):
            self.tick()

    @rule(ticks=st.integers(1, 8), lost=st.sampled_from([("baseline",), ("chief",), ("baseline", "chief")]))
    def outage(self, ticks, lost):
        for _ in range(ticks):
            self.tick(**dict.fromkeys(lost))

    @rule(errors=st.lists(vectors(10) | vectors(1e6), min_size=1, max_size=4))
    def outliers(self, errors):
        for error in errors:
            self.tick(error)

    @rule(value=NOT_NUMBERS, field=st.sampled_from(["chief", "baseline", "propellant_kg", "beacons", "announcement"]))
    def nonsense(self, value, field):
        six = np.full(6, value)
        values = {
            "chief": six,
            "baseline": Fix(six[:3]),
            "propellant_kg": np.float32(np.clip(value, -1e38, np.inf)),
            "beacons": (Beacon(self.now_us, 9, six * np.nan, value * np.nan, 0.0),),
            "announcement": Announcement(self.now_us + 10**8, six[:3].clip(-1e38, np.inf), Reason.LEAD_ASIDE),
        }
        self.tick(**{field: values[field]})

    @rule(delta_v=vectors(0.05))
    def kick(self, delta_v):
        self.bodies[1, 3:] += delta_v

    @rule(factor=st.sampled_from([0.0, 0.6, 1.5]))
    def thrust_changes(self, factor):
        self.thrust = factor

    @rule()
    def reset(self):
        self.tick(reset=True)

    @rule(jump_us=st.sampled_from([-TICK_US, -3 * TICK_US, 40 * TICK_US]))
    def clock_glitch(self, jump_us):
        self.tick(time_us=max(self.now_us + TICK_US + jump_us, 0))

    @rule(delta_v=vectors(0.02), notice_s=st.integers(0, 200))
    def announcement(self, delta_v, notice_s):
        self.tick(announcement=Announcement(self.now_us + notice_s * 10**6, delta_v, Reason.ORBIT_RAISE))

    @rule(
        miss=vectors(1.5),
        speed=vectors(0.1),
        after_s=st.integers(0, 700),
        deputy=st.integers(6, 30),
        adrift=st.booleans(),
    )
    def neighbour_passes(self, miss, speed, after_s, deputy, adrift):
        own = HillFrame(self.bodies[0]).to_hill(self.bodies[1] - self.bodies[0])
        apart = hcw_flow(self.plan.tables.avoid.mean_motion_rad_s, -after_s) @ np.concatenate([miss, speed])
        self.tick(beacons=(Beacon(self.now_us, deputy, own + apart, 0.02, 2e-5, adrift=adrift),))


class PythonDeputy(Deputy):
    computer_type = Executive


TestNative, TestPython = Deputy.TestCase, PythonDeputy.TestCase
TestNative.settings = settings(max_examples=60, stateful_step_count=40)
TestPython.settings = settings(max_examples=25, stateful_step_count=40)
