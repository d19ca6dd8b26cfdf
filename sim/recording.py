"""A deputy's HAL inputs and outputs, a tick at a time: RUN/hal/deputy-N.bin. docs/wire-protocol.md has the format."""

import json
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from c_ext._native import ffi
from hal.records import Inputs, Outputs
from hil.messages import pack_inputs, pack_outputs, unpack_inputs, unpack_outputs
from sim.errors import InputError, RunError

FORMAT = 1
_LENGTHS = struct.Struct("<HH")
_CRC = struct.Struct("<I")
_WITHOUT_IT = "remove it, and replay will fly scenario.toml again instead"


def recording_path(folder: Path, deputy: int) -> Path:
    return folder / "hal" / f"deputy-{deputy}.bin"


def _describe(ctype: Any) -> str:
    if ctype.kind == "array":
        return f"{_describe(ctype.item)}[{ctype.length}]"
    if ctype.kind == "struct":
        return "{" + ",".join(f"{name}:{_describe(field.type)}" for name, field in ctype.fields) + "}"
    return str(ctype.cname)


def _layout() -> str:
    """Changes whenever the bytes of the two records would mean something else."""
    return f"{zlib.crc32((_describe(ffi.typeof('sk_inputs')) + _describe(ffi.typeof('sk_outputs'))).encode()):08x}"


class Recorder:
    """Makes its file at the first tick, by when the run folder has been cleared."""

    def __init__(self, folder: Path, deputy: int, fsw: str) -> None:
        self._path = recording_path(folder, deputy)
        self._header = {"format": FORMAT, "layout": _layout(), "deputy": deputy, "fsw": fsw}
        self._file: BinaryIO | None = None

    def add(self, inputs: Inputs, outputs: Outputs) -> None:
        given, asked = pack_inputs(inputs), pack_outputs(outputs)
        body = _LENGTHS.pack(len(given), len(asked)) + given + asked
        try:
            if self._file is None:
                self._path.parent.mkdir(exist_ok=True)
                self._file = self._path.open("wb")
                self._file.write(json.dumps(self._header).encode() + b"\n")
            self._file.write(body + _CRC.pack(zlib.crc32(body)))
            self._file.flush()
        except OSError as error:
            raise RunError(
                f"{self._path}: could not be written ({error.strerror}); make room, or choose another place"
            ) from None

    def close(self) -> None:
        if self._file:
            with suppress(OSError):  # `add` has reported it
                self._file.close()


class Recording:
    """Raises InputError."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._opened() as file:
            first_line = file.readline(1000)
        self._start = len(first_line)
        try:
            header = json.loads(first_line)
            if header["format"] > FORMAT:
                raise InputError(
                    f"{path}: has format {header['format']}, and this swarmkeep reads up to {FORMAT}; upgrade it"
                )
            layout, self.fsw = header["layout"], str(header["fsw"])
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
            raise InputError(f"{path}: is not a swarmkeep recording; {_WITHOUT_IT}") from None
        if layout != _layout():
            raise InputError(f"{path}: was recorded with other HAL records than this swarmkeep's; {_WITHOUT_IT}")

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        try:
            with self.path.open("rb") as file:
                yield file
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read ({error.strerror}); {_WITHOUT_IT}") from None

    def __iter__(self) -> Iterator[tuple[Inputs, Outputs]]:
        """A last tick that was cut short is left out."""
        with self._opened() as file:
            file.seek(self._start)
            while len(head := file.read(_LENGTHS.size)) == _LENGTHS.size:
                offset, (given, asked) = file.tell() - len(head), _LENGTHS.unpack(head)
                try:
                    if given > ffi.sizeof("sk_inputs") or asked > ffi.sizeof("sk_outputs"):
                        raise ValueError("an impossible length")
                    body, crc = file.read(given + asked), file.read(_CRC.size)
                    if len(crc) < _CRC.size:
                        return
                    if crc != _CRC.pack(zlib.crc32(head + body)):
                        raise ValueError("a wrong CRC")
                    tick = unpack_inputs(body[:given]), unpack_outputs(body[given:])
                except ValueError as error:
                    raise InputError(f"{self.path}: is damaged at byte {offset} ({error}); {_WITHOUT_IT}") from None
                yield tick
