"""A run's folder: scenario.toml, summary.json, and a subfolder of Parquet chunks per table.

Every chunk is a whole file, and the summary says "complete": false until the end, so a run that is cut short
leaves what it flew readable.
"""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from c_ext.truth import Records
from sim.arrow import tables_of
from sim.errors import InputError
from sim.interrupts import interrupts_held
from sim.outputs import SCRATCH, make_folder, remove_file, whole_file
from sim.scenario.loader import load_scenario
from sim.scenario.schema import Scenario
from sim.scenario.writer import resolved_text
from sim.summary import FORMAT
from sim.textfiles import read_text

TABLES = ("telemetry", "separation", "commands", "events")
_PART = "part-[0-9]*[0-9].parquet"
_OURS = (
    "scenario.toml",
    "report.html",
    *(f"{name}/{_PART}" for name in TABLES),
    "payload/*.parquet",
    "hal/deputy-*.bin",
    *(f"image/{name}" for name in ("array.png", "scene.png", "arrays.npz", "image.json")),
)
_TEXT_COLUMNS = ["mode", "cause", "event", "detail", "sat", "t_s"]


class RunWriter:
    def __init__(self, path: Path, scenario: Scenario, force: bool = False) -> None:
        """Refuses a folder that may not be used, and changes nothing in it until `begin`."""
        self.path, self._scenario, self._chunks = path, scenario, 0
        self._fault_kinds = [fault.kind for fault in scenario.faults]
        self._force = force
        _check_room(path, force)

    def begin(self) -> None:
        """Call once nothing more can be refused: this is what replaces an earlier run."""
        _check_room(self.path, self._force)  # another run may have taken the folder meanwhile
        text, name = resolved_text(self._scenario), self._scenario.name
        with interrupts_held():
            self.finish({"format": FORMAT, "name": name, "complete": False, "error": "cut short, or still running"})
            _remove_run(self.path)
            with whole_file(self.path / "scenario.toml") as scratch:
                scratch.write_text(text, encoding="utf-8")
            for table in TABLES:
                make_folder(self.path / table)

    def add(self, records: Records) -> None:
        chunk, self._chunks = self._chunks, self._chunks + 1
        for name, table in tables_of(records, self._fault_kinds).items():
            if table.num_rows or chunk == 0:  # the first chunk carries the columns even of an empty table
                with whole_file(self.path / name / f"part-{chunk:06d}.parquet") as scratch:
                    pq.write_table(
                        table, scratch, use_dictionary=_TEXT_COLUMNS, write_statistics=["t_s"], compression="lz4"
                    )

    def add_tables(self, tables: Mapping[str, pa.Table]) -> None:
        """A rig's tables, a file each."""
        for name, table in tables.items():
            make_folder(self.path / "payload")
            with whole_file(self.path / "payload" / f"{name}.parquet") as scratch:
                pq.write_table(table, scratch)

    def finish(self, summary: Mapping[str, Any]) -> None:
        with whole_file(self.path / "summary.json") as scratch:
            scratch.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _check_room(path: Path, force: bool) -> None:
    make_folder(path)
    if not os.access(path, os.R_OK | os.W_OK):
        raise InputError(f"{path}: may not be written to; choose another --out")
    if any(path.iterdir()) and not force:
        raise InputError(f"{path}: is not empty; choose another --out, or pass --force to replace the run in it")
    taken = [path / name for name in {"summary.json", *(own.partition("/")[0] for own in _OURS)}]
    taken = sorted(place for place in taken if os.path.lexists(place))
    if taken and not _holds_a_run(path):
        raise InputError(f"{taken[0]}: would be lost, and {path} is not a run folder; choose another --out")


def _holds_a_run(path: Path) -> bool:
    try:
        summary = json.loads(read_text(path / "summary.json"))
    except (ValueError, RecursionError):
        return False
    return isinstance(summary, dict) and {"format", "name", "complete"} <= set(summary)


def _remove_run(path: Path) -> None:
    """Removes what swarmkeep wrote of an earlier run, but its summary. A file that anyone else put there stays."""
    for pattern in (*_OURS, SCRATCH, f"*/{SCRATCH}"):
        for file in sorted(path.glob(pattern)):
            remove_file(file)
    for folder in {pattern.partition("/")[0] for pattern in _OURS if "/" in pattern}:
        with suppress(OSError):  # it holds something else
            (path / folder).rmdir()


class Run:
    """A run folder, finished or not."""

    def __init__(self, path: Path, summary: dict[str, Any]) -> None:
        self.path, self.summary = path, summary

    @cached_property
    def scenario(self) -> Scenario:
        return load_scenario(self.path / "scenario.toml")

    @property
    def table_names(self) -> list[str]:
        """The four tables of every run, then its payload's."""
        return [*TABLES, *sorted(file.stem for file in (self.path / "payload").glob("[!.]*.parquet"))]

    def table(self, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        """One of `table_names`, whole and in time order."""
        chunks = list(self.chunks(name, columns))
        if not chunks:
            raise InputError(f"{self.path}: holds no {name}; the run ended before it wrote any")
        return pa.concat_tables(chunks)

    def chunks(self, name: str, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """The same table a piece at a time, for runs too long to hold in memory."""
        if name not in self.table_names:
            raise InputError(f"{self.path}: has no table {name!r}; choose from {', '.join(self.table_names)}")
        whole = self.path / "payload" / f"{name}.parquet"
        parts = sorted((self.path / name).glob(_PART), key=lambda part: (len(part.name), part.name))
        for part in parts if name in TABLES else [whole]:
            try:
                with pq.ParquetFile(part) as file:
                    yield file.read(columns)
            except (OSError, pa.ArrowException) as error:
                raise InputError(f"{part}: is damaged ({error}); remove it, or fly scenario.toml again") from None


def open_run(path: str | os.PathLike[str]) -> Run:
    """Opens a run folder. Raises InputError."""
    file = Path(path) / "summary.json"
    if not os.path.isfile(file):  # noqa: PTH113 (pathlib raises on a name that is too long)
        raise InputError(f"{path}: is not a run folder (it has no summary.json); name one that `swarmkeep run` wrote")
    try:
        summary = json.loads(read_text(file))
        newer = summary["format"] > FORMAT
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError):
        raise InputError(f"{file}: is not a swarmkeep summary; fly scenario.toml again") from None
    if newer:
        raise InputError(f"{file}: has format {summary['format']}, and this swarmkeep reads up to {FORMAT}; upgrade it")
    return Run(Path(path), summary)
