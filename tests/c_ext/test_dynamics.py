"""The world's motion against Orekit's published files, SciPy's DOP853, and pymsis."""

import numpy as np
import pymsis
import pytest

from tests.support import DATA, MU, SPIN, columns, command, flown, integrate, plan_of, states

FREE = {"control.law": "off", "environment.atmosphere": "none", "duration": "1 d", "output.every_s": 600}


def assert_close(ours, theirs):
    """Arrays of (times, bodies, 6). The product promises 1 m and 2 mm; it does far better."""
    assert np.linalg.norm(ours[:, 0, :3] - theirs[:, 0, :3], axis=-1).max() < 0.1
    apart = (ours[:, 1:, :3] - ours[:, :1, :3]) - (theirs[:, 1:, :3] - theirs[:, :1, :3])
    assert np.linalg.norm(apart, axis=-1).max() < 2e-4


@pytest.mark.parametrize(("gravity", "name"), [("point", "pointmass"), ("j2", "j2"), ("j4", "j2j4")])
def test_a_day_matches_orekit(tmp_path, gravity, name):
    path = DATA / f"sso757_{name}.csv"
    run = flown(tmp_path, FREE | {"formation.states": path, "environment.gravity": gravity})
    assert_close(states(run), np.loadtxt(path, delimiter=",", skiprows=1)[:, 2:].reshape(-1, 4, 6))


def test_the_export_has_the_reference_files_form(tmp_path):
    path = DATA / "sso757_j2.csv"
    flown(tmp_path / "run", FREE | {"formation.states": path, "duration": "20 min"})
    assert command("export", "run", "--csv", "out.csv", cwd=tmp_path).returncode == 0
    ours = (tmp_path / "out.csv").read_text().splitlines()
    assert ours[:5] == path.read_text().splitlines()[:5]
    assert [line.split(",")[:2] for line in ours[-2:]] == [["1200", "2"], ["1200", "3"]]


@pytest.mark.parametrize(
    ("a_km", "e", "i_deg", "step_s"),
    [(7000, 0.05, 0, 10), (6700, 0.0, 180, 60), (9000, 0.25, 63.4, 7), (26600, 0.74, 90, 10)],
)
def test_other_orbits_match_an_independent_integrator(tmp_path, a_km, e, i_deg, step_s):
    orbit = {"semi_major_axis_km": a_km, "eccentricity": e, "inclination_deg": i_deg, "arg_perigee_deg": 40}
    changes = {
        "orbit": orbit,
        "step_s": step_s,
        "environment.gravity": "j4",
        "formation.roe_m": [[0, 50, 5, 25, -50, 9]],
    }
    run = flown(tmp_path, FREE | changes | {"output.every_s": 4200})
    ours, times_s = states(run), columns(run, ["t_s"])[:, 0, 0]
    assert_close(ours, np.stack([integrate(start, times_s, "j4") for start in ours[0]], axis=1))


def test_drag_matches_an_independent_integrator(tmp_path):
    air = {"atmosphere": "exponential", "density_kg_m3": 3e-12, "density_altitude_km": 400, "scale_height_km": 58}
    changes = {"environment": air, "orbit.semi_major_axis_km": 6850, "orbit.eccentricity": 0.01, "duration": "4 h"}
    run = flown(tmp_path, FREE | changes | {"formation.deputies": 1})
    ours, times_s = states(run), columns(run, ["t_s"])[:, 0, 0]

    def drag(ballistic):
        def push(_, y):
            wind = y[3:] - np.cross([0, 0, SPIN], y[:3])
            density = 3e-12 * np.exp(-(np.linalg.norm(y[:3]) - 6771e3) / 58e3)
            return -0.5 * ballistic * density * np.linalg.norm(wind) * wind

        return push

    chief, deputy = (
        integrate(start, times_s, "j2", drag(ballistic))
        for start, ballistic in zip(ours[0], [2.4 * 9.05 / 1163, 2.2 * 0.12 / 6.85], strict=True)
    )
    drift_m = np.linalg.norm(deputy[-1, :3] - chief[-1, :3])
    assert drift_m > 100
    assert np.linalg.norm(ours[-1, :, :3] - [chief[-1, :3], deputy[-1, :3]], axis=1).max() < 1e-4 * drift_m


def test_msis_decay_is_the_work_of_drag_in_pymsis_air(tmp_path):
    changes = {"environment": {"atmosphere": "msis", "gravity": "point", "f107": 200}, "orbit.semi_major_axis_km": 6900}
    run = flown(tmp_path, FREE | changes | {"formation.deputies": 1, "output.every_s": 50, "duration": "15 h"})
    chief, times_s = states(run)[:, 0], columns(run, ["t_s"])[:, 0, 0]
    r, v = chief[:, :3], chief[:, 3:]
    radius, count = np.linalg.norm(r, axis=1), len(r)
    sidereal_deg = 280.46061837 + 360.98564736629 * (9575.5 + times_s / 86400)  # days from J2000 to 2026-03-21
    longitude = (np.degrees(np.arctan2(r[:, 1], r[:, 0])) - sidereal_deg) % 360
    height_km = radius / 1e3 - 6378.137 * (1 - (r[:, 2] / radius) ** 2 / 298.257)
    dates = np.datetime64("2026-03-21") + times_s.astype("timedelta64[s]")
    indices = np.full(count, 200.0), np.full(count, 200.0), np.full((count, 7), 15.0)
    density = pymsis.calculate(
        dates, longitude, np.degrees(np.arcsin(r[:, 2] / radius)), height_km, *indices, version=0
    )
    wind = v - np.cross([0, 0, SPIN], r)
    power = -0.5 * 2.4 * 9.05 / 1163 * density[:, 0] * np.linalg.norm(wind, axis=1) * (wind * v).sum(axis=1)
    energy = (v * v).sum(axis=1) / 2 - MU / radius
    assert energy[-1] - energy[0] == pytest.approx(np.trapezoid(power, times_s), rel=0.005)


def test_the_chief_starts_on_its_elements():
    orbit = {
        "eccentricity": 0.05,
        "inclination_deg": 51,
        "raan_deg": 30,
        "arg_perigee_deg": 70,
        "mean_anomaly_deg": 200,
    }
    r, v = plan_of({"orbit": orbit}).states[0].reshape(2, 3)
    h = np.cross(r, v)
    a, e = 1 / (2 / np.linalg.norm(r) - v @ v / MU), np.cross(v, h) / MU - r / np.linalg.norm(r)
    node = np.array([-h[1], h[0], 0]) / np.hypot(*h[:2])
    anomaly = np.arctan2(r @ v / np.sqrt(MU * a), 1 - np.linalg.norm(r) / a)
    angles = np.arccos(h[2] / np.linalg.norm(h)), np.arctan2(node[1], node[0]), np.arccos(node @ e / 0.05)
    assert (a, np.linalg.norm(e)) == pytest.approx((7126e3, 0.05))
    assert np.degrees([*angles, anomaly - 0.05 * np.sin(anomaly)]) == pytest.approx([51, 30, 70, -160])
