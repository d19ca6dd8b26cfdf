"""Reads a scenario: its chain of bases, the files it names, and `--set` overrides."""

import difflib
import os
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import ValidationError

from sim.almanac import read_almanac
from sim.errors import InputError
from sim.layout import read_layout
from sim.missions.multi_angle.truth_table import read_truth_table
from sim.oem import read_oem
from sim.scenario.chief_file import place_chief
from sim.scenario.messages import explain
from sim.scenario.schema import FORMAT, FORMATION_CHOICES, Scenario
from sim.scenario.toml_files import read_toml
from sim.states import read_start_states
from sim.textfiles import path_in
from sim.tle import read_tle

Tree: TypeAlias = dict[str, Any]
Layer: TypeAlias = tuple[str, Tree]  # where it came from, and what it says

SHIPPED = Path(__file__).parent / "shipped"
MAX_BASES = 16
_FILE_READERS: dict[tuple[str, str], Callable[[Path], Any]] = {
    ("formation", "layout"): read_layout,
    ("formation", "states"): read_start_states,
    ("navigation", "almanac"): read_almanac,
    ("orbit", "tle"): read_tle,
    ("orbit", "oem"): read_oem,
    ("multi_angle", "truth_table"): read_truth_table,
}


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def load_scenario(source: str | os.PathLike[str] | Scenario, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """A shipped scenario by name, or a TOML file, with `overrides` such as `{"control.period_s": 300}`.

    `source` may also be a scenario loaded before. Raises InputError.
    """
    if isinstance(source, Scenario):
        layers = [(source.name, _read_files(source.name, source.model_dump(exclude_none=True), Path()))]
    else:
        layers = _layers(_locate(os.fspath(source), Path()))
    bases = 1 if isinstance(source, Scenario) else sum(origin in shipped_names() for origin, _ in layers)
    changes = [(f"--set {name}", _nest(name, value)) for name, value in (overrides or {}).items()]
    layers += [(origin, _read_files(origin, tree, Path())) for origin, tree in changes]
    layers = place_chief(layers, first_own=bases, first_override=len(layers) - len(changes))

    merged: Tree = {"formation": {"deputies": 96}}
    for _, tree in layers:
        _merge(merged, tree)
    try:
        return Scenario.model_validate(merged)
    except ValidationError as error:
        raise InputError(explain(error, layers)) from None


def parse_settings(settings: Sequence[str]) -> dict[str, Any]:
    """KEY=VALUE pairs as overrides. A value is TOML, or failing that plain text."""
    overrides = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set {setting}: write KEY=VALUE, such as control.period_s=300")
        overrides[name.strip().lower()] = parse_value(text)
    return overrides


def parse_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def _locate(name: str, folder: Path) -> Path:
    path, shipped = path_in(folder, name), name.strip().lower()
    if name in shipped_names() or (shipped in shipped_names() and not os.path.isfile(path)):  # noqa: PTH113
        return SHIPPED / f"{shipped}.toml"
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        near = difflib.get_close_matches(name, shipped_names(), n=1)
        hint = f"did you mean {near[0]}?" if near else f"the shipped ones are {', '.join(shipped_names())}"
        raise InputError(f"{path}: is neither a file nor a shipped scenario; {hint}")
    return path


def _layers(path: Path, depth: int = 0) -> list[Layer]:
    """The file after its bases."""
    origin = path.stem if path.parent == SHIPPED else str(path)
    if depth > MAX_BASES:
        raise InputError(f"{origin}: base leads round in a circle; end the chain with a file that has none")
    tree = read_toml(path)
    version, base = tree.get("format", FORMAT), tree.pop("base", None)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{origin}: has format {version}, and this swarmkeep reads up to {FORMAT}; upgrade swarmkeep")
    if base is not None and not isinstance(base, str):
        raise InputError(f'{origin}: base must be a shipped name or a file, such as base = "radiometer"')
    below = [] if base is None else _layers(_locate(base, path.parent), depth + 1)
    return [*below, (origin, {"name": path.stem, "description": ""} | _read_files(origin, tree, path.parent))]


def _read_files(origin: str, tree: Tree, folder: Path) -> Tree:
    """Replaces each file's name with its content, so that a loaded scenario needs no other file."""
    for (table, name), read in _FILE_READERS.items():
        keys = tree.get(table)
        if isinstance(keys, dict) and isinstance(keys.get(name), str | os.PathLike):
            try:
                content = read(path_in(folder, os.fspath(keys[name])))
            except InputError as error:
                raise InputError(f"{error} ({table}.{name} of {origin})") from None
            tree = tree | {table: keys | _nest(name, content)}
    return tree


def _nest(dotted: str, value: Any) -> Tree:
    name, _, rest = dotted.partition(".")
    return {name: _nest(rest, value) if rest else value.tolist() if hasattr(value, "tolist") else value}


def _merge(into: Tree, tree: Tree, section: str = "") -> None:
    if section == "formation" and any(choice in tree for choice in FORMATION_CHOICES):
        for choice in FORMATION_CHOICES:
            into.pop(choice, None)
    for name, value in tree.items():
        old = into.get(name)
        if "." in name:  # a quoted "a.b" is the same key as a.b
            _merge(into, _nest(name, value), section)
        elif isinstance(value, dict) and isinstance(old, list):  # faults.1.at
            _merge_by_number(name, old, value)
        elif isinstance(value, dict):
            into[name] = old if isinstance(old, dict) else {}
            _merge(into[name], value, name)
        else:
            into[name] = [dict(v) if isinstance(v, dict) else v for v in value] if isinstance(value, list) else value


def _merge_by_number(name: str, items: list[Any], changes: Tree) -> None:
    for number, change in changes.items():
        index = int(number) - 1 if number.isdecimal() else -1
        if not (0 <= index < len(items) and isinstance(items[index], dict) and isinstance(change, dict)):
            raise InputError(f"{name}.{number}: {name} is a list of {len(items)}; write [[{name}]], or {name}.1.KEY")
        _merge(items[index], change)
