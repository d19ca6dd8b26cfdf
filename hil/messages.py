"""The kinds of frame and their payloads. hil/firmware/messages.h and records.c are the same in C."""

import struct
from enum import IntEnum
from typing import Any, NamedTuple

from c_ext._native import ffi, lib
from c_ext.records import inputs_struct, read_inputs, read_outputs, write_outputs
from hal.records import Inputs, Outputs

REPLY = 0x80  # added to the request's kind


class Kind(IntEnum):
    HELLO = 1
    PARAMS = 2
    START = 3
    STEP = 4
    FEEDBACK = 5
    SCHEDULE = 6
    BREACH = 7
    SHUT = 8
    STATUS = 9
    SPIN = 10
    REBOOT = 11
    REFUSED = 0xF0
    BUSY = 0xF1
    DAMAGED = 0xF2


class Refusal(IntEnum):
    VERSION = 1
    NO_SESSION = 2
    STALE = 3
    KIND = 4
    LENGTH = 5
    NOT_STARTED = 6
    PARAMS = 7


WORD = struct.Struct("<I")
HELLO = struct.Struct("<2I")
HELLO_REPLY = struct.Struct("<Q6I16s")
START = struct.Struct("<2I6d")
FEEDBACK = struct.Struct("<6i")
FEEDBACK_REPLY = struct.Struct("<3i")
SCHEDULE = struct.Struct("<2q3iI")
SCHEDULE_REPLY = struct.Struct("<qI3i")
BREACH = struct.Struct("<4i")
STATUS_REPLY = struct.Struct("<6I")

STRUCT_SIZES = tuple(ffi.sizeof(name) for name in ("sk_params", "sk_exec", "sk_inputs", "sk_outputs"))
_INPUTS_HEAD = ffi.offsetof("sk_inputs", "beacons")
_OUTPUTS_HEAD = ffi.offsetof("sk_outputs", "beacon")


class Identity(NamedTuple):
    build: int
    struct_sizes: tuple[int, ...]
    cycle_hz: int
    started_by: str
    name: str


class Status(NamedTuple):
    """The board's own counts since the handshake."""

    damaged: int
    duplicates: int
    pulses: int
    link_losses: int
    valve_armed: int
    stack_peak_bytes: int


def unpack(layout: struct.Struct, payload: bytes) -> tuple[Any, ...]:
    """Like every unpacker here, raises ValueError for a payload that is not well formed."""
    if len(payload) != layout.size:
        raise ValueError(f"{len(payload)} bytes where {layout.size} belong")
    return layout.unpack(payload)


def unpack_identity(payload: bytes) -> Identity:
    build, *sizes, cycle_hz, started_by, name = unpack(HELLO_REPLY, payload)
    if not cycle_hz:
        raise ValueError("a cycle counter that does not run")
    cause = {1: "watchdog", 2: "software"}.get(started_by, "power or reset")
    return Identity(build, tuple(sizes), cycle_hz, cause, name.rstrip(b"\0").decode("ascii", "replace"))


def _input_parts(c: Any) -> list[Any]:
    parts = []
    for array, count in ((c.beacons, c.beacon_count), (c.own, c.own_count), (c.chiefs, c.chief_count)):
        if count > len(array):
            raise ValueError(f"{count} entries where {len(array)} fit")
        parts.append(ffi.buffer(array, count * ffi.sizeof(array) // len(array)))
    return parts


def _output_parts(c: Any) -> list[Any]:
    flagged = (("beacon", lib.SK_OUT_BEACON), ("report", lib.SK_OUT_REPORT), ("integers", lib.SK_OUT_INTEGERS))
    return [ffi.buffer(ffi.addressof(c, name)) for name, flag in flagged if c.flags & flag]


def _fill(parts: list[Any], payload: bytes, start: int) -> None:
    if len(payload) != (wanted := start + sum(map(len, parts))):
        raise ValueError(f"{len(payload)} bytes where {wanted} belong")
    for part in parts:
        part[:] = payload[start : start + len(part)]
        start += len(part)


def _with_head(name: str, payload: bytes, head_bytes: int) -> Any:
    c = ffi.new(f"{name} *")
    _fill([ffi.buffer(c, head_bytes)], payload[:head_bytes], 0)
    return c


def pack_inputs(inputs: Inputs) -> bytes:
    c = inputs_struct(inputs)
    return b"".join([ffi.buffer(c, _INPUTS_HEAD), *_input_parts(c)])


def unpack_inputs(payload: bytes) -> Inputs:
    c = _with_head("sk_inputs", payload, _INPUTS_HEAD)
    _fill(_input_parts(c), payload, _INPUTS_HEAD)
    return read_inputs(c)


def pack_outputs(outputs: Outputs) -> bytes:
    c = ffi.new("sk_outputs *")
    write_outputs(outputs, c)
    return b"".join([ffi.buffer(c, _OUTPUTS_HEAD), *_output_parts(c)])


def unpack_outputs(payload: bytes) -> Outputs:
    c = _with_head("sk_outputs", payload, _OUTPUTS_HEAD)
    _fill(_output_parts(c), payload, _OUTPUTS_HEAD)
    return read_outputs(c)


def unpack_step(payload: bytes) -> tuple[int, Outputs]:
    """The cycles that the tick took, and its outputs."""
    return unpack(WORD, payload[: WORD.size])[0], unpack_outputs(payload[WORD.size :])
