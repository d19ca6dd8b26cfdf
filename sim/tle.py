"""A two-line element set, and the state that SGP4 gives for it."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from hal.records import Vector
from sim.errors import InputError
from sim.textfiles import MAX_SMALL_FILE_BYTES, read_text

MAX_AGE_DAYS = 30
_LENGTH = 69
_CATALOGUE, _ANGLE, _POWER = r"[A-HJ-NP-Z]\d{4}| *\d+", r" *\d+\.\d{4}", r"[ +-][ \d]{5}[ +-]\d"
# First and last column, from 1. The library reads any text as some number, so each field is checked here.
_FIELDS = (
    {
        "catalogue number": (3, 7, _CATALOGUE),
        "epoch": (18, 33, r" \d\d *\d+\.\d{8} "),
        "rate of the mean motion": (34, 44, r"[ +0-]\.\d{8} "),
        "second rate of the mean motion": (45, 53, _POWER + " "),
        "drag term": (54, 62, _POWER + " "),
    },
    {
        "catalogue number": (3, 7, _CATALOGUE),
        "inclination": (8, 17, f" {_ANGLE} "),
        "node": (18, 26, f"{_ANGLE} "),
        "eccentricity": (27, 34, r" *\d+ "),
        "argument of perigee": (35, 43, f"{_ANGLE} "),
        "mean anomaly": (44, 52, f"{_ANGLE} "),
        "mean motion": (53, 63, r" ?\d+\.\d{8}"),
    },
)


@dataclass(frozen=True)
class Tle:
    path: Path
    lines: tuple[str, str]
    epoch: datetime

    def state_at(self, epoch: datetime) -> Vector:
        """In metres and seconds. SGP4 answers in TEME of that instant, which is the simulator's frame."""
        from sgp4.api import SGP4_ERRORS, WGS72, Satrec

        age = epoch - self.epoch
        if abs(age) > timedelta(days=MAX_AGE_DAYS):
            raise InputError(
                f"{self.path}: is for {self.epoch:%Y-%m-%d}, {abs(age) / timedelta(days=1):.1f} days from the epoch, "
                f"and is not carried beyond {MAX_AGE_DAYS}; remove epoch to start at its own, or use a nearer set"
            )
        code, position_km, velocity_km_s = Satrec.twoline2rv(*self.lines, WGS72).sgp4_tsince(age / timedelta(minutes=1))
        state: Vector = 1e3 * np.array([*position_km, *velocity_km_s])
        if code or not np.isfinite(state).all():
            cause = SGP4_ERRORS.get(code, "no orbit")
            raise InputError(f"{self.path}: SGP4 fails on {epoch:%Y-%m-%d} ({cause}); use another element set")
        return state


def read_tle(path: Path) -> Tle:
    """The one element set of a file, with or without a name above it."""
    text = re.sub("[\u2212\u2013]", "-", read_text(path, MAX_SMALL_FILE_BYTES).replace("\u00a0", " "))
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    found = [(number, line) for number, line in lines if re.match(r"[12]\s+[A-Za-z]?\d+.{20}", line)]
    order = "".join(line[0] for _, line in found)
    if order.count("1") > 1:
        raise InputError(f"{path}: holds {order.count('1')} element sets; keep only the chief's two lines")
    if order != "12":
        raise InputError(f"{path}: is not a two-line element set; it needs a line starting 1, then one starting 2")
    for (number, line), fields in zip(found, _FIELDS, strict=True):
        _check_line(f"{path}, line {number}", line, fields)
    (number, first), (_, second) = found
    if first[2:7].lstrip(" 0") != second[2:7].lstrip(" 0"):
        raise InputError(f"{path}: its lines are of two satellites, {first[2:7]} and {second[2:7]}; copy one set")
    if first[62] == "4":
        raise InputError(f"{path}, line {number}: is of type 4 (SGP4-XP), which SGP4 would misread; use a type 0 set")
    year, day = 1957 + (int(first[18:20]) - 57) % 100, int(first[20:23])
    if not 1 <= day <= 366:
        raise InputError(f"{path}, line {number}: its epoch is on day {day} of the year; copy the set again")
    since = timedelta(days=day - 1, microseconds=864 * int(first[24:32]))
    # Some sources pad the catalogue number of one line with zeros and of the other with spaces.
    return Tle(path, (first, second[:2] + first[2:7] + second[7:]), datetime(year, 1, 1, tzinfo=UTC) + since)


def _check_line(where: str, line: str, fields: dict[str, tuple[int, int, str]]) -> None:
    if len(line) != _LENGTH or not line.isascii():
        raise InputError(
            f"{where}: has {len(line)} characters, and a TLE line has {_LENGTH} plain ones in fixed columns; "
            "copy it again with its spaces kept"
        )
    checksum = sum(int(mark) if mark.isdigit() else mark == "-" for mark in line[:-1]) % 10
    if line[-1] != str(checksum):
        raise InputError(
            f"{where}: its checksum is {line[-1]} but its digits give {checksum}; "
            f"copy it again, or if you edited it, end it with {checksum}"
        )
    for name, (first, last, form) in fields.items():
        if not re.fullmatch(form, line[first - 1 : last]):
            raise InputError(
                f"{where}: {line[first - 1 : last]!r} in columns {first} to {last} is no {name}; copy the set again"
            )
