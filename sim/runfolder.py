"""A run's folder: scenario.toml, summary.json, and a subfolder of Parquet chunks per table.

Every chunk is a whole file, and the summary says "complete": false until the end, so a run that is cut short
leaves what it flew readable.
"""

import json
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from c_ext.truth import Records
from sim.arrow import tables_of
from sim.errors import InputError
from sim.outputs import make_folder, whole_file
from sim.scenario.loader import load_scenario
from sim.scenario.schema import Scenario
from sim.scenario.writer import resolved_text
from sim.summary import FORMAT
from sim.textfiles import read_text

TABLES = ("telemetry", "separation", "commands", "events")
_OURS = ("summary.json", "scenario.toml", *TABLES, "payload", "image", "report.html")
_TEXT_COLUMNS = ["mode", "cause", "event", "detail", "sat", "t_s"]


class RunWriter:
    def __init__(self, path: Path, scenario: Scenario, force: bool = False) -> None:
        self.path, self._chunks = path, 0
        self._fault_kinds = [fault.kind for fault in scenario.faults]
        _make_room(path, force)
        self.finish(
            {"format": FORMAT, "name": scenario.name, "complete": False, "error": "cut short, or still running"}
        )
        with whole_file(path / "scenario.toml") as scratch:
            scratch.write_text(resolved_text(scenario), encoding="utf-8")
        for name in TABLES:
            make_folder(path / name)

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


def _make_room(path: Path, force: bool) -> None:
    """With `force`, removes an earlier run's files and no others."""
    make_folder(path)
    if not any(path.iterdir()):
        return
    if not force:
        raise InputError(f"{path}: is not empty; choose another --out, or pass --force to replace the run in it")
    found = [path / name for name in _OURS if (path / name).exists()]
    if found and not (path / "summary.json").is_file():
        raise InputError(f"{found[0]}: would be lost, and {path} is not a run folder; choose another --out")
    for old in found:
        shutil.rmtree(old) if old.is_dir() else old.unlink()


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
        for part in sorted((self.path / name).glob("part-*.parquet")) if name in TABLES else [whole]:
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
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError(f"{file}: is not a swarmkeep summary; fly scenario.toml again") from None
    if newer:
        raise InputError(f"{file}: has format {summary['format']}, and this swarmkeep reads up to {FORMAT}; upgrade it")
    return Run(Path(path), summary)
