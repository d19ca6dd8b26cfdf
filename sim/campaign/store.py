"""Writes a campaign's folder, so that no finished run is lost and no other campaign's rows are mixed in."""

import fcntl
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from sim.campaign.cases import Study, cell, point_file
from sim.campaign.folder import (
    FORMAT,
    JOURNAL,
    MANIFEST,
    STATISTICS,
    TABLE,
    Campaign,
    is_campaign,
    journal_entries,
    open_campaign,
)
from sim.campaign.rows import LOST, Row
from sim.errors import InputError, RunError
from sim.outputs import make_folder, whole_file
from sim.scenario.writer import resolved_text

_DERIVED = (TABLE, STATISTICS, "report.html")
_OURS = (*_DERIVED, JOURNAL, "scenario.toml", "points", MANIFEST)  # the manifest goes last: it vouches for the rest
_WAYS_OUT = "choose another --out, or pass --force to replace it"


class Store:
    """Made by `open_store`."""

    def __init__(self, path: Path, study: Study, force: bool) -> None:
        self.path, self._manifest = path, _manifest_of(study)
        if force:
            _clear(path)
        elif is_campaign(path):
            _check_same(open_campaign(path), self._manifest)
        elif any(entry.name != f".{MANIFEST}.partial" for entry in path.iterdir()):
            raise InputError(f"{path}: is not empty, and holds no campaign to resume; choose another --out")
        self.done = self._finished_runs()
        if len(self.done) < study.runs:
            for name in _DERIVED:
                (path / name).unlink(missing_ok=True)
        _write_json(path / MANIFEST, self._manifest)
        make_folder(path / "points")
        scenarios = {point_file(k): point.scenario for k, point in enumerate(study.points, 1)}
        for name, scenario in ({"scenario.toml": study.scenario} | scenarios).items():
            with whole_file(path / name) as scratch:
                scratch.write_text(resolved_text(scenario), encoding="utf-8")

    def add(self, row: Row) -> None:
        """On the disk by the time this returns."""
        journal = self.path / JOURNAL
        try:
            with journal.open("a+b") as file:
                torn = file.tell() > 0 and os.pread(file.fileno(), 1, file.tell() - 1) != b"\n"
                file.write(b"\n" * torn + json.dumps(row, separators=(",", ":")).encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise RunError(f"{journal}: could not be written ({error.strerror}); make room") from None
        self.done.add(row["run"])

    def finish(self) -> Campaign:
        """Writes the table and the statistics of whatever has been flown."""
        if (self.path / JOURNAL).is_file():
            (self.path / TABLE).unlink(missing_ok=True)
        campaign = Campaign(self.path, self._manifest)
        table = campaign.table.replace_schema_metadata({"swarmkeep.campaign.format": str(FORMAT)})
        with whole_file(self.path / TABLE) as scratch:
            pq.write_table(table, scratch)
        _write_json(self.path / STATISTICS, campaign.statistics)
        return campaign

    def _finished_runs(self) -> set[int]:
        """A run whose worker died is tried again: the cause may have been the machine."""
        journal = self.path / JOURNAL
        if not journal.is_file():
            if (self.path / TABLE).is_file() and Campaign(self.path, self._manifest).table.num_rows:
                raise InputError(f"{journal}: is missing, so the campaign cannot be resumed; {_WAYS_OUT}")
            return set()
        with journal.open("rb") as file:
            return {row["run"] for _, row in journal_entries(file) if row["error"] != LOST}


@contextmanager
def open_store(path: Path, study: Study, force: bool = False) -> Iterator[Store]:
    """Starts or resumes a campaign in `path`, and keeps any other out meanwhile. Raises InputError."""
    make_folder(path)
    with _as_input_error(path):
        lock = os.open(path, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have no locks
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{path}: a campaign is running in it; wait, or choose another --out") from None
        with _as_input_error(path):
            store = Store(path, study, force)
        yield store
    finally:
        os.close(lock)


@contextmanager
def _as_input_error(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be used ({error.strerror}); choose another --out") from None


def _manifest_of(study: Study) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": study.version,
        "name": study.scenario.name,
        "description": study.scenario.description,
        "fingerprint": study.fingerprint(),
        "fsw": study.fsw,
        "runs": study.runs,
        "runs_per_point": study.runs_per_point,
        "swept": [sweep.key for sweep in study.scenario.sweeps],
        "dispersed": [dispersion.key for dispersion in study.scenario.dispersions],
        "requirements": study.scenario.requirements,
        "points": [{key: cell(value) for key, value in point.values.items()} for point in study.points],
    }


def _check_same(found: Campaign, wanted: Mapping[str, Any]) -> None:
    path, old = found.path, found.manifest
    if old["version"] != wanted["version"]:
        raise InputError(f"{path}: was flown by swarmkeep {old['version']}, not {wanted['version']}; {_WAYS_OUT}")
    if old["fingerprint"] != wanted["fingerprint"]:
        raise InputError(f"{path}: holds a different campaign (its scenario.toml shows the keys); {_WAYS_OUT}")
    if old["runs_per_point"] > wanted["runs_per_point"]:
        raise InputError(f"{path}: holds a campaign of --runs {old['runs_per_point']}; ask for as many, {_WAYS_OUT}")


def _clear(path: Path) -> None:
    """Removes an earlier campaign's files and no others."""
    found = [path / name for name in _OURS if (path / name).exists()]
    if found and not is_campaign(path):
        raise InputError(f"{found[0]}: would be lost, and {path} is not a campaign folder; choose another --out")
    for old in found:
        shutil.rmtree(old) if old.is_dir() else old.unlink()


def _write_json(path: Path, content: Mapping[str, Any]) -> None:
    with whole_file(path) as scratch:
        scratch.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")
