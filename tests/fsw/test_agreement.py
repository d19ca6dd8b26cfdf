"""The Python flight software against the flight C: on the same inputs tick by tick, and in closed loop."""

import pytest

import sim
from c_ext.flight_c import NativeChief, NativeComputer
from fsw.chief import Chief
from fsw.executive import Executive
from sim.agreement import Comparison
from sim.crew import Crew
from sim.runner import fly
from tests.support import plan_of

FAULTS = [
    {"kind": "gnss_outliers", "lasting": "20 min", "probability": 0.2},
    {"kind": "kick", "deputy": 2, "at": "22 min"},
    {"kind": "crosslink_loss", "probability": 0.5, "at": "20 min"},
    {"kind": "gnss_outage", "at": "50 min", "lasting": "5 min"},
    {"kind": "reset", "at": "65 min"},
    {"kind": "thruster_stuck_open", "deputy": 2, "at": "80 min"},
]
SLIPS = [{"kind": "cycle_slips", "every": "3 min"}]
RAISES = {"upkeep": {"ground_track": True, "half_swing_m": 2}, "environment.density_kg_m3": 2e-12}


class Shadowed:
    """The C flies; Python is given the same inputs."""

    def __init__(self, plan, deputy):
        self.pair = [kind(plan.tables, deputy, plan.slots_roe_m[deputy - 1]) for kind in (NativeComputer, Executive)]
        self.comparison, self.pulses = Comparison(), 0

    def step(self, inputs):
        flown, shadow = (computer.step(inputs) for computer in self.pair)
        assert self.comparison.differences(flown, shadow) == [], f"at {inputs.time_us / 1e6} s"
        self.pulses += flown.pulse is not None
        return flown


class ShadowedChief:
    def __init__(self, plan):
        self.pair, self.reasons = (NativeChief(plan.chief_tables), Chief(plan.chief_tables)), set()

    def step(self, inputs):
        flown, shadow = (chief.step(inputs) for chief in self.pair)
        assert (flown is None) == (shadow is None)
        if flown:
            assert (flown.centre_us, flown.reason) == (shadow.centre_us, shadow.reason)
            assert flown.delta_v_m_s == pytest.approx(shadow.delta_v_m_s, rel=1e-6)
            self.reasons.add(flown.reason.name)
        return flown


@pytest.mark.parametrize(
    "changes",
    [
        {"faults": FAULTS},
        {
            "faults": FAULTS,
            "avoidance.mode": "reactive",
            "navigation.source": "assumed",
            "control.law": "dlqr-published",
        },
        {"faults": FAULTS + SLIPS, "navigation.source": "carrier"},
        {"control.law": "lookahead", "step_s": 20, "duration": "2 orbits"} | RAISES,
        {"faults": [{"kind": "thruster_dead", "deputy": 2}], "duration": "4 orbits", "step_s": 30},
    ],
    ids=["baseline", "assumed", "carrier", "lookahead", "dead thruster"],
)
def test_a_deputy_agrees_step_by_step(changes):
    plan = plan_of({"formation.layout": [[30, 0], [33.5, 0], [30, 4]], "duration": "90 min"} | changes)
    deputy = Shadowed(plan, 2)
    fly(plan, Crew(computers={2: deputy}))
    assert deputy.pulses >= 4


def test_the_chief_agrees_step_by_step():
    changes = {"formation.layout": [[25, 0], [0, 12]], "faults": [{"kind": "thruster_dead", "deputy": 2}], "step_s": 30}
    plan = plan_of(changes | {"upkeep": {"ground_track": True, "half_swing_m": 1}, "duration": "3 d"})
    chief = ShadowedChief(plan)
    fly(plan, Crew(chief=chief))
    assert chief.reasons == {"LEAD_ASIDE", "ORBIT_RAISE"}


def test_the_summaries_agree_within_5_percent():
    changes = {"formation.layout": [[40, 0], [0, 40], [-20, 20]], "duration": "2 orbits"}
    native, python = (sim.run("radiometer", changes, fsw=fsw) for fsw in ("native", "python"))
    for field in ("position_rms_m", "delta_v_cm_s_per_orbit"):
        assert python[field] == pytest.approx(native[field], rel=0.05)
    for field in ("position_rms_m", "velocity_rms_mm_s", "nees"):
        assert python["navigation"][field] == pytest.approx(native["navigation"][field], rel=0.05)
