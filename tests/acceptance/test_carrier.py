"""Carrier-phase navigation on the full swarm."""

import pytest

import sim

pytestmark = pytest.mark.slow
SLIPS = {"kind": "cycle_slips", "every": "10 min", "at": "10 min"}
OUTAGE = {"kind": "gnss_outage", "at": "5 orbits", "lasting": "30 min"}


@pytest.mark.parametrize("faults", [[], [SLIPS], [SLIPS, OUTAGE]], ids=["sound", "slips", "slips and outage"])
def test_ten_orbits(faults):
    summary = sim.run("radiometer-carrier", {"faults": faults})
    navigation = summary["navigation"]
    print(navigation, summary["position_rms_m"], summary["lifetime_days"], summary["safety"], summary["events"])
    assert navigation["wrong_fix_rate"] <= 0.001
    assert navigation["time_to_fix_s"] <= 300
    assert 3 <= navigation["nees"] <= 9
    assert summary["safety"]["violations"] == 0
    if OUTAGE not in faults:
        assert navigation["position_rms_m"] <= 0.01
        assert navigation["velocity_rms_mm_s"] <= 0.03
        assert navigation["fix_rate"] >= 0.99
