import sys

import pytest
from astropy.utils import data, iers

from sim.cli import main

# astropy, which the `oem` package uses, would otherwise fetch fresh Earth-orientation and leap-second tables.
data.conf.allow_internet = iers.conf.auto_download = False
iers.conf.auto_max_age = None


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    """Runs the command line in an empty folder; returns its exit status and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as ended:
            patch.setattr(sys, "argv", ["swarmkeep", *map(str, words)])
            patch.setattr("signal.signal", lambda *_: None)
            main()
        return ended.value.code, capsys.readouterr().err

    return run
