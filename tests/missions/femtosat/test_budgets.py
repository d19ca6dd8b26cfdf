"""The budgets against Cao (2020), tables 4.3, 4.4 and 6.1, recomputed where the thesis slips."""

import math

import pytest

from sim.missions.femtosat import budgets
from sim.missions.femtosat.keys import Femtosat
from sim.missions.femtosat.radar import radar_of

KEYS = Femtosat()
PUBLISHED_LOADS_W = (0.0179, 0.3787)


def test_power():
    power = budgets.power(KEYS)
    assert (power["idle_mw"], power["peak_mw"], power["supply_mw"]) == pytest.approx((22.3, 378.7, 434.7), abs=0.05)
    assert math.cos(math.radians(power["imaging_tilt_limit_deg"])) == pytest.approx(420.8 / 483, rel=1e-3)
    assert budgets.power(Femtosat(cell_area_m2=1e-3))["imaging_tilt_limit_deg"] is None


def test_temperatures():
    facing = [budgets.equilibrium_k(KEYS, 1, load) for load in PUBLISHED_LOADS_W]
    slanted = [budgets.equilibrium_k(KEYS, math.sqrt(0.5), load) for load in PUBLISHED_LOADS_W]
    eclipsed = [budgets.after_eclipse_k(KEYS, 0.02, load) for load in PUBLISHED_LOADS_W]
    assert [*facing, *slanted, *eclipsed] == pytest.approx([279.0, 283.5, 255.9, 261.7, 148.7, 165.2], abs=0.1)


def test_cooling_with_no_load_follows_the_closed_form():
    start_k = budgets.equilibrium_k(KEYS, math.sqrt(0.5), 0)
    expected_k = (start_k**-3 + 3 * 0.8 * 5.67e-8 * 0.02 * 2000 / (0.02 * 1090)) ** (-1 / 3)
    assert budgets.after_eclipse_k(KEYS, 0.02, 0) == pytest.approx(expected_k, rel=1e-4)


def test_link():
    link = budgets.link(KEYS, 50, 100.0)
    assert link["frame_mbit"] * 1e6 / 2**20 == pytest.approx(160.26, abs=0.01)
    assert link["frame_min"] / 1.05 == pytest.approx(11.20, abs=0.01)
    assert link["all_frames_h"] == pytest.approx(9.8, abs=0.01)
    assert link["margin_db"] == pytest.approx(85 - (32.45 + 20 * math.log10(2400 * 0.1)), abs=0.01)


def test_the_published_radar_budget_does_not_close():
    radar = budgets.radar(KEYS, radar_of(KEYS, 700e3), 50)
    nesz_db = radar["nesz_one_db"], radar["nesz_root_n_db"], radar["nesz_coherent_db"]
    assert nesz_db == pytest.approx((53.5, 45.0, 36.5), abs=0.05)
    assert radar["raw_snr_1m2_db"] == pytest.approx(-125, abs=0.5)


def test_the_tables_misprints_give_the_published_claim():
    literal = KEYS.model_copy(update={"pulse_us": 1e7, "loss_db": -3.0})
    assert budgets.radar(literal, radar_of(literal, 700e3), 50)["nesz_root_n_db"] == pytest.approx(-21.0, abs=0.05)
