import sys
from types import SimpleNamespace

import pytest

from sim.cli import main

SMALL = """
base = "radiometer"
duration = "1 orbit"
[formation]
deputies = 3

[[faults]]
kind = "kick"
deputy = 1
at = "10 min"

[[sweeps]]
key = "control.divergence_m"
values = [1000, 0.001]  # the second fails

[[dispersions]]
key = "deputy.mass_kg"
distribution = "normal"
sigma = 0.05
relative = true

[[dispersions]]
key = "faults.1.at"
distribution = "uniform"
low = 0.2
high = 0.6
unit = "orbits"

[[dispersions]]
key = "control.law"
distribution = "choice"
values = ["dlqr", "dlqr-published"]
"""


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    file = tmp_path_factory.mktemp("scenario") / "small.toml"
    file.write_text(SMALL)
    return str(file)


@pytest.fixture(scope="session")
def reference(small):
    """The rows of `small` with --runs 3, flown in this process."""
    from sim.campaign.cases import make_study
    from sim.campaign.rows import fly_case, table_of

    study = make_study(small, {}, [], 3)
    return table_of(fly_case(study.case(run)) for run in range(1, 7))


@pytest.fixture
def swarmkeep(monkeypatch, capsys, tmp_path):
    """The command line, in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda number, handler: None)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["swarmkeep", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ended.value.code or 0, out=out, err=err)

    return call


@pytest.fixture
def in_process(monkeypatch):
    """Spares a test that is not about workers the second that one takes to start. Lists the runs flown."""
    from sim.campaign.rows import fly_case

    flown = []

    def fly(cases, workers):
        for case in cases:
            flown.append(case.run)
            yield fly_case(case)

    monkeypatch.setattr("sim.campaign.local.fly_locally", fly)
    return flown
