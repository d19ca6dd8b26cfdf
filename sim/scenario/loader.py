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
from sim.scenario.messages import explain
from sim.scenario.schema import FORMAT, FORMATION_CHOICES, Scenario
from sim.states import read_start_states
from sim.textfiles import read_text

Tree: TypeAlias = dict[str, Any]
Layer: TypeAlias = tuple[str, Tree]  # where it came from, and what it says

SHIPPED = Path(__file__).parent / "shipped"
MAX_BASES = 16
_FILE_READERS: dict[tuple[str, str], Callable[[Path], Any]] = {
    ("formation", "layout"): read_layout,
    ("formation", "states"): read_start_states,
    ("navigation", "almanac"): read_almanac,
}


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def load_scenario(source: str | os.PathLike[str] | Scenario, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """A shipped scenario by name, or a TOML file, with `overrides` such as `{"control.period_s": 300}`.

    `source` may also be a scenario loaded before. Raises InputError.
    """
    if isinstance(source, Scenario):
        layers = [(source.name, source.model_dump(exclude_none=True))]
    else:
        layers = _layers(_locate(os.fspath(source), Path()))
    changes = [(f"--set {name}", _nest(name, value)) for name, value in (overrides or {}).items()]
    layers += [(origin, _read_files(origin, tree, Path())) for origin, tree in changes]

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
        overrides[name.strip()] = parse_value(text)
    return overrides


def parse_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def _locate(name: str, folder: Path) -> Path:
    if name in shipped_names():
        return SHIPPED / f"{name}.toml"
    path = folder / name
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
    try:
        tree = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f'{origin}: is not valid TOML: {error}; text needs quotes, as in duration = "2 d"') from None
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
                content = read(folder / os.fspath(keys[name]).replace("\\", "/"))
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
