"""Lützner (2022): the published figures, and what the same hardware does with a real filter."""

import pytest

import sim


def test_the_published_swarm():
    summary = sim.run("radiometer-published", {"duration": "50 orbits"})
    assert 0.55 <= summary["position_rms_m"]["mean"] <= 0.80
    assert 0.68 <= summary["delta_v_cm_s_per_orbit"]["mean"] <= 0.95
    assert summary["lifetime_days"] == pytest.approx(
        17.567 / (summary["delta_v_cm_s_per_orbit"]["worst"] / 100) * 5986.6 / 86400, rel=1e-3
    )
    assert summary["navigation"]["nees"] == pytest.approx(6, abs=0.05)


@pytest.mark.parametrize(("name", "error_m", "delta_v_cm_s"), [("canx-eyer", 0.185, 1.40), ("canx-roth", 0.64, 5.1)])
def test_canx(name, error_m, delta_v_cm_s):
    summary = sim.run(name)
    assert summary["position_rms_m"]["mean"] == pytest.approx(error_m, rel=0.2)
    assert summary["delta_v_cm_s_per_orbit"]["mean"] == pytest.approx(delta_v_cm_s, rel=0.2)


def test_the_swarm_with_a_real_filter():
    summary = sim.run("radiometer", {"duration": "50 orbits"})
    assert summary["position_rms_m"]["worst"] <= 0.20
    assert summary["lifetime_days"] >= 730
    assert summary["navigation"]["position_rms_m"] <= 0.035
    assert summary["navigation"]["velocity_rms_mm_s"] <= 0.06
    assert 3 <= summary["navigation"]["nees"] <= 9
    assert summary["safety"]["violations"] == summary["safety"]["avoidance_burns"] == 0
