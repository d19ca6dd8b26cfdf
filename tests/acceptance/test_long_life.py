"""Look-ahead control on the full swarm."""

import numpy as np
import pytest

import sim

pytestmark = pytest.mark.slow


def test_a_hundred_orbits_project_five_years_and_a_flown_year_confirms_it():
    projected = sim.run("radiometer-long-life")
    year = sim.run("radiometer-long-life", {"duration": "1 year"})
    for summary in (projected, year):
        names = "position_rms_m", "delta_v_cm_s_per_orbit", "lifetime_days", "safety", "chief", "ground_track"
        print({name: summary[name] for name in names}, summary["events"])
        assert summary["position_rms_m"]["worst"] <= 0.15
        assert summary["lifetime_days"] >= 1825
        assert summary["safety"]["violations"] == 0
        assert summary["ground_track"]["worst_drift_m"] < 25e3
    assert year["delta_v_cm_s_per_orbit"] == pytest.approx(projected["delta_v_cm_s_per_orbit"], rel=0.1)
    assert np.min(year["per_deputy"]["propellant_left_kg"]) > 0.24
