"""The one place that reads a user's text files: decoding, and tables of numbers as spreadsheets save them."""

import codecs
import csv
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sim.errors import InputError

MAX_FILE_BYTES = 64 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def read_text(path: Path) -> str:
    """The file's text with plain newlines, from UTF-8, UTF-16, UTF-32 or the Windows Western code page."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is over the limit of {MAX_FILE_BYTES // 2**20} MiB; cut it to what is needed")
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a")
    raise InputError(f"{path}: is not a text file; save it as UTF-8 text")


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data[:2]:
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    return ["utf-8", "cp1252"]


def read_table(path: Path, columns: Sequence[str]) -> tuple[NDArray[np.float64], list[int]]:
    """The named columns of a delimited file as finite numbers, and the line each row came from.

    Lines above the header, blank rows, `#` comments and other columns are passed over.
    """
    lines = read_text(path).split("\n")
    start, delimiter, names = _find_header(path, lines, columns)
    places = [names.index(name) for name in columns]
    rows, numbers = [], []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = _cells(line, delimiter)
        if not any(cells) or cells[0].startswith("#"):
            continue
        where = f"{path}, line {number}"
        if len(cells) <= max(places) or any(cells[len(names) :]):
            raise InputError(
                f"{where}: has {len(cells)} values but the header has {len(names)}; "
                "give one per column, with a point for decimals"
            )
        rows.append([_number(cells[k], f"{where}, {names[k]}") for k in places])
        numbers.append(number)
    if not rows:
        raise InputError(f"{path}: has no rows under its header; add at least one")
    return np.array(rows), numbers


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _find_header(path: Path, lines: list[str], columns: Sequence[str]) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines[:100]):
        for delimiter in ",;\t| ":
            names = [re.sub(r"[\W_]+", "_", cell.lower()).strip("_") for cell in _cells(line, delimiter)]
            if all(name in names for name in columns):
                if twice := [name for name in columns if names.count(name) > 1]:
                    raise InputError(f"{path}, line {index + 1}: column {twice[0]} appears twice; keep one")
                return index, delimiter, names
    raise InputError(f"{path}: has no header naming its columns; start it with the line {','.join(columns)}")


def _number(cell: str, where: str) -> float:
    text = cell.replace("\u2212", "-")
    if text.count(",") == 1 and "." not in text:
        text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise InputError(f"{where}: {cell[:40]!r} is not a finite number; write one like -12.5")
    return float(text)
