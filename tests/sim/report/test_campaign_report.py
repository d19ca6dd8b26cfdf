import numpy as np
import pytest

from sim.campaign.folder import open_campaign

FIELD, TITLE = "position_rms_m.worst", "Slot error of the worst deputy"


def test_a_sweep_shows_each_points_median_and_range(sweep):
    table = open_campaign(sweep.folder).table.to_pydict()
    trace = sweep.charts[TITLE]["data"][0]
    assert trace["x"] == [300, 900, 3000]
    for k, period_s in enumerate(trace["x"][:2]):
        values = [v for v, at in zip(table[FIELD], table["sweep.control.period_s"], strict=True) if at == period_s]
        assert trace["y"][k] == pytest.approx(np.median(values))
        assert trace["y"][k] + trace["error_y"]["array"][k] == pytest.approx(max(values))
    assert np.isnan(trace["y"][2])


def test_failed_rows_are_counted_and_listed_with_their_command(sweep):
    assert sweep.banners[0] == ("bad", "3 runs failed")
    assert "the gain is unstable" in sweep.text
    assert "swarmkeep run points/3.toml --set seed=2" in sweep.text


def test_the_contact_bound_is_the_closed_form(sweep):
    assert f"0 of 3 0% to {100 * (1 - 0.025 ** (1 / 3)):.3g}%" in sweep.text


def test_a_histogram_counts_every_run_and_a_draw_is_set_against_its_effect(fly_campaign):
    draw = '[[dispersions]]\nkey = "navigation.position_noise_m"\ndistribution = "log-uniform"\nlow = 0.01\nhigh = 1'
    report = fly_campaign(draw, runs=8)
    assert sum(report.charts[TITLE]["data"][0]["y"]) == 2 * 8  # each step has two corners
    assert "Navigation error against navigation.position_noise_m" in report.charts


def test_contacts_and_an_unfinished_campaign_come_first(fly_campaign):
    kick = '[avoidance]\nmode = "off"\n[[faults]]\nkind = "kick"\ndeputy = 1\ntoward = 0\nspeed_m_s = 0.2\nat = "5 min"'
    report = fly_campaign(kick, runs=3, stop_after=2)
    assert report.banners == [("bad", "CONTACT IN 2 RUNS"), ("bad", "INCOMPLETE CAMPAIGN")]


def test_a_campaign_with_no_finished_run_claims_nothing(fly_campaign):
    report = fly_campaign("", runs=2, stop_after=0)
    assert report.banners == [("bad", "INCOMPLETE CAMPAIGN")]
    assert report.cards["Safety"] == "n/a"
