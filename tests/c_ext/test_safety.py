"""The safety figures against brute force."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tests.support import columns, events, flown

FREE = {"control.law": "off", "output.every_s": 1}


def test_a_contact_between_two_ticks_is_caught(tmp_path):
    kick = {"kind": "kick", "deputy": 1, "toward": 2, "speed_m_s": 1.0, "at": "10 s"}
    run = flown(tmp_path, FREE | {"formation.layout": [[20, 0], [25, 0]], "duration": "60 s", "faults": [kick]})
    assert min(pdist(row[1:])[0] for row in columns(run, ["x_m", "y_m", "z_m"])) > 4
    assert run.summary["safety"]["min_separation_m"] < 0.1
    assert (run.summary["safety"]["violations"], run.summary["safety"]["contacts"]) == (1, 1)
    assert [(row["t_s"], row["sat"], row["detail"]) for row in events(run, "contact")] == [(10, 2, "deputy 1")]


def test_the_chief_has_its_own_distances(tmp_path):
    kick = {"kind": "kick", "deputy": 1, "toward": 0, "speed_m_s": 0.5}
    run = flown(tmp_path, FREE | {"formation.layout": [[20, 0]], "duration": "100 s", "faults": [kick]})
    assert (run.summary["safety"]["violations"], run.summary["safety"]["contacts"]) == (1, 1)
    assert events(run, "contact")[0]["detail"] == "chief"


@pytest.mark.parametrize("seed", range(3))
def test_a_scattered_swarm_gives_the_figures_of_all_pairs_at_fine_steps(tmp_path, seed):
    random = np.random.default_rng(seed)
    faults = [
        {"kind": "kick", "deputy": k, "speed_m_s": random.uniform(0.001, 0.04), "at": f"{10 * random.integers(100)} s"}
        for k in range(1, 41, 2)
    ]
    changes = FREE | {"formation.deputies": 40, "duration": "2000 s", "faults": faults}
    coarse = flown(tmp_path / "coarse", changes).summary["safety"]
    positions = columns(
        flown(tmp_path / "fine", changes | {"step_s": 0.5, "output.every_s": 0.5}), ["x_m", "y_m", "z_m"]
    )
    distances = np.array([pdist(row) for row in positions])
    limits = np.where(np.arange(distances.shape[1]) < 40, [[5.0], [2.7]], [[1.246], [0.346]])
    entries = [int(((distances[1:] < limit) & (distances[:-1] >= limit)).sum()) for limit in limits]
    assert entries[0] > 5
    assert [coarse["violations"], coarse["contacts"]] == entries
    assert coarse["min_separation_m"] == pytest.approx(distances.min(), abs=2e-3)
