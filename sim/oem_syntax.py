"""The two spellings of a CCSDS Orbit Ephemeris Message (502.0-B), text and XML, read into one shape."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from sim.errors import InputError
from sim.textfiles import read_text

_XML_STATE = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_XML_UNITS = dict(zip(_XML_STATE[1:], 3 * ["km"] + 3 * ["km/s"], strict=True))


@dataclass
class Block:
    """A segment as it is written: its metadata, and each state's line number and text."""

    line: int
    keys: dict[str, str] = field(default_factory=dict)
    states: list[tuple[int, str]] = field(default_factory=list)


def read_blocks(path: Path) -> list[Block]:
    text = read_text(path)
    blocks = _xml(path, text) if text.lstrip().startswith("<") else _text(path, text)
    if not blocks:
        raise InputError(f"{path}: holds no ephemeris segment; use a CCSDS OEM, as text or XML")
    return blocks


def _text(path: Path, text: str) -> list[Block]:
    if not re.search(r"(?i)CCSDS_OEM_VERS\s*=", text):
        raise InputError(f"{path}: has no CCSDS_OEM_VERS line; use a CCSDS OEM, as text or XML")
    blocks: list[Block] = []
    part = "header"
    parts = {"META_START": "meta", "META_STOP": "data", "COVARIANCE_START": "covariance", "COVARIANCE_STOP": "data"}
    for number, line in enumerate(map(str.strip, text.upper().split("\n")), 1):
        if not line or line.startswith(("COMMENT", "#")):
            continue
        if line == "META_START":
            blocks.append(Block(number))
        if line in parts and blocks:
            part = parts[line]
        elif part == "data":
            blocks[-1].states.append((number, line))
        elif part == "meta":
            name, equals, value = line.partition("=")
            if not equals:
                raise InputError(f"{path}, line {number}: is not KEY = VALUE; end the metadata with META_STOP")
            _set(path, number, blocks[-1].keys, name.strip(), value)
    return blocks


def _set(path: Path, line: int, keys: dict[str, str], name: str, value: str) -> None:
    if name in keys:
        raise InputError(f"{path}, line {line}: {name} is given twice; keep one")
    keys[name] = " ".join(value.upper().split())


def _xml(path: Path, text: str) -> list[Block]:
    blocks: list[Block] = []
    inside: list[str] = []
    characters: list[str] = []
    state: dict[str, str] = {}
    parser, body = expat.ParserCreate(), text.lstrip()
    above = text.count("\n", 0, len(text) - len(body))

    def line() -> int:
        return above + parser.CurrentLineNumber

    def start(tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2].upper()
        if name == "SEGMENT" and "OEM" in inside:
            blocks.append(Block(line()))
        if name in _XML_UNITS and attributes.get("units", _XML_UNITS[name]).strip().lower() != _XML_UNITS[name]:
            raise InputError(f"{path}, line {line()}: {name} is in {attributes['units']}; give {_XML_UNITS[name]}")
        inside.append(name)
        characters.clear()

    def end(_: str) -> None:
        name = inside.pop()
        if not blocks or name == "COMMENT" or "OEM" not in inside[:2]:
            return
        if inside[-1] in ("METADATA", "STATEVECTOR"):
            _set(path, line(), blocks[-1].keys if inside[-1] == "METADATA" else state, name, "".join(characters))
        elif name == "STATEVECTOR":
            blocks[-1].states.append((line(), " ".join(state.get(key, "") for key in _XML_STATE)))
            state.clear()

    def entity(*_: object) -> None:
        raise InputError(f"{path}, line {line()}: declares an XML entity, which an OEM never needs; remove it")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = characters.append, entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{path}, line {above + error.lineno}: is not valid XML ({cause}); get a whole file") from None
    return blocks
