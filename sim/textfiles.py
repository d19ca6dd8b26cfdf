"""The one place that reads a user's text files: decoding, and tables of numbers as spreadsheets save them."""

import codecs
import csv
import io
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sim.errors import InputError
from sim.numerals import NumberStyle, either_reading

MAX_FILE_BYTES = 64 * 2**20
MAX_SMALL_FILE_BYTES = 8 * 2**20  # scenarios, element sets and almanacs
HEADER_LINES = 1000
UNREADABLE = "\ufffd"
_SPREADSHEET_ERROR = re.compile(r"#(\S+[!?]|[A-Z/_]+|#+)")
_END = "\ufeff"  # read_text leaves none, so it can mark the end of a table and show up a quote left open
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED = {
    b"PK\x03\x04": "a workbook or a zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as CSV or plain text",
    b"\x1f\x8b": "compressed; unpack it with gunzip",
    b"{\\rtf": "rich text; save it as plain text",
}


def path_in(folder: Path, name: str) -> Path:
    """The file that a scenario in `folder` means by `name`, which may have been written on Windows."""
    if re.search(r"[\x00-\x1f]", name):
        raise InputError(f"{name!r}: holds a control character; in a path write / for each backslash")
    if os.path.lexists(folder / name):
        return folder / name
    return folder / os.path.expanduser(name.strip().replace("\\", "/"))  # noqa: PTH111 (pathlib raises on ~unknown)


def read_text(path: Path, most_bytes: int = MAX_FILE_BYTES) -> str:
    """The file's text with plain newlines, from UTF-8, UTF-16, UTF-32 or the Windows Western code page."""
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if len(data) > most_bytes:
        raise InputError(f"{path}: is over the limit of {most_bytes // 2**20} MiB; cut it to what is needed")
    for start, kind in _PACKED.items():
        if data.startswith(start):
            raise InputError(f"{path}: is {kind}")
    text = _decoded(data)
    if text is None or "\0" in text:
        raise InputError(f"{path}: is not a text file, or is damaged; save it as UTF-8 text")
    text = re.sub(r"\r\r?\n|\r", "\n", re.sub("[\ufeff\u200b]", "", text))
    return re.sub(r"(?m)^```\w* *$", "", text).rstrip("\x1a\n")  # the fence of text pasted from Markdown


def _decoded(data: bytes) -> str | None:
    wide = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if not wide and b"\0" in data[:2]:
        wide = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            return None
    text = data.decode("utf-8", "ignore")
    lost = len(data) - len(text.encode())
    if len(text) - len(text.encode("ascii", "ignore")) >= lost:  # UTF-8, with a character or two pasted in
        return re.sub("[\udc80-\udcff]", _western, data.decode("utf-8", "surrogateescape"))
    # Western text has no long runs of accented letters. Nothing says which other code page it is, but in a comment
    # or a spare column that does no harm.
    return re.sub(r"[^\0-\x7f]{4,}", UNREADABLE, data.decode("cp1252", "replace"))


def _western(escaped: re.Match[str]) -> str:
    return escaped[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def read_table(
    path: Path,
    columns: Sequence[str],
    stop_after: int | None = None,
    keep: Callable[[float], bool] | None = None,
) -> tuple[NDArray[np.float64], list[int]]:
    """The named columns of a delimited file as finite numbers, and the line each row came from.

    Lines above the header, blank rows, `#` comments and other columns are passed over. `keep` chooses rows by the
    first of `columns`, and `stop_after` that many rows nothing more is read.
    """
    text = read_text(path)
    above, delimiter = _find_header(path, text, columns)
    records = _records(path, text.split("\n", above)[-1], delimiter, above)
    header_line, header = next(records)
    names = [_column_name(cell) for cell in header]
    if delimiter == " " and header[0] == "#":  # as numpy.savetxt writes it
        del names[0]
    if missing := [name for name in columns if name not in names]:
        raise InputError(f"{path}, line {header_line}: has no column {missing[0]}; check the header's quotes")
    places = [names.index(name) for name in columns]
    rows: dict[int, list[str]] = {}
    seen = False
    for line, cells in records:
        if not any(cells) or _is_comment(cells):
            continue
        if len(cells) <= max(places) or any(cells[len(names) :]):
            raise InputError(
                f"{path}, line {line}: has {len(cells)} values but the header has {len(names)}; "
                "give one per column, with a point for decimals"
            )
        if not seen and _is_units_row([cells[k] for k in places], columns):
            continue
        row = [_less_unit(cells[k], name) for k, name in zip(places, columns, strict=True)]
        seen, first = True, either_reading(row[0])
        if keep is None or first is None or keep(first):
            rows[line] = row
        if len(rows) == stop_after:
            break
    if not seen:
        raise InputError(f"{path}: has no rows under its header on line {header_line}; add at least one")
    style = NumberStyle([cell for row in rows.values() for cell in row], semicolons=delimiter == ";")
    table = np.empty((len(rows), len(columns)))
    for k, (line, row) in enumerate(rows.items()):
        for column, cell in enumerate(row):
            try:
                table[k, column] = style.read(cell)
            except ValueError as error:
                raise InputError(f"{path}, line {line}, {columns[column]}: {cell[:40]!r} {error}") from None
    return table, list(rows)


def _is_comment(cells: list[str]) -> bool:
    """A row that starts with a spreadsheet's #DIV/0! or #N/A is a row with a value missing, not a comment."""
    return cells[0].startswith("#") and not (any(cells[1:]) and _SPREADSHEET_ERROR.fullmatch(cells[0]))


def _is_unit(text: str, column: str) -> bool:
    """Whether the text is the unit that the column's name ends in. A column with none may have any word."""
    _, underscore, unit = column.rpartition("_")
    return text.strip("([ ])").replace("m/s", "mps") == unit if underscore else not re.search(r"\d", text)


def _is_units_row(cells: list[str], columns: Sequence[str]) -> bool:
    given = [(cell, name) for cell, name in zip(cells, columns, strict=True) if cell not in ("", "-")]
    return any("_" in name for _, name in given) and all(_is_unit(cell, name) for cell, name in given)


def _less_unit(cell: str, column: str) -> str:
    number = cell.rstrip("abcdefghijklmnopqrstuvwxyz/")
    return number.strip() if number and "_" in column and _is_unit(cell[len(number) :], column) else cell


def _records(path: Path, text: str, delimiter: str, above: int) -> Iterator[tuple[int, list[str]]]:
    """Each row's first line and its trimmed cells; a quoted cell may run over several lines."""
    if delimiter == " ":
        text = re.sub(r"(?m)^ | $", "", re.sub(r"[^\S\n]+", " ", text))
    reader, line = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True), above + 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise csv.Error("a quotation mark is never closed")
            yield line, [cell.strip() for cell in cells]
            line = above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: cannot be read as a row ({error}); check its quotes") from None


def _column_name(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", cell.lower().replace("m/s", "mps")).strip("_")


def _find_header(path: Path, text: str, columns: Sequence[str]) -> tuple[int, str]:
    """The number of lines above the header, and the delimiter."""
    for above, line in enumerate(text.split("\n", HEADER_LINES)[:HEADER_LINES]):
        for delimiter in ",;\t| ":
            names = [_column_name(cell) for cell in line[:100_000].split(delimiter.strip(" ") or None)]
            if all(name in names for name in columns) and not (delimiter == " " and re.search("[,;|]", line)):
                if twice := [name for name in columns if names.count(name) > 1]:
                    raise InputError(f"{path}, line {above + 1}: column {twice[0]} appears twice; keep one")
                return above, delimiter
    words = set(re.findall(r"\w+", text[:10_000].lower()))
    missing = [name for name in columns if name not in words]
    lacks = f"column {missing[0]}" if 0 < len(missing) < len(columns) else "header naming its columns"
    raise InputError(f"{path}: has no {lacks}; start it with the line {','.join(columns)}")
