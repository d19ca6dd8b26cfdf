"""The world kernels. Settings are mappings with the field names of c_ext/world/sk_world.h."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from c_ext._native import ffi, lib
from c_ext.flight_c import params_struct, struct_of
from c_ext.records import announcement_struct, read_inputs, write_outputs
from hal.records import Announcement, Inputs, Matrix, Outputs, Vector

Fields: TypeAlias = Mapping[str, Any]
Rows: TypeAlias = NDArray[np.void]

AIR_NODES: int = lib.SK_AIR_NODES
AIR_NODE_US: int = lib.SK_AIR_NODE_US
TOWARD_NEAREST: int = lib.SK_TOWARD_NEAREST
TOWARD_DIRECTION: int = lib.SK_TOWARD_DIRECTION
NO_AIR: Fields = {"scale_height_m": 0.0}


class Status(IntEnum):
    RUNNING = lib.SK_RUNNING
    FINISHED = lib.SK_FINISHED
    DIVERGED = lib.SK_DIVERGED
    REENTERED = lib.SK_REENTERED


class Logged(IntEnum):
    FLIGHT = lib.SK_LOG_FLIGHT
    FAULT = lib.SK_LOG_FAULT
    FAULT_OVER = lib.SK_LOG_FAULT_OVER
    VIOLATION = lib.SK_LOG_VIOLATION
    CONTACT = lib.SK_LOG_CONTACT
    ANNOUNCED = lib.SK_LOG_ANNOUNCED


def fault_code(kind: str) -> int:
    return int(getattr(lib, f"SK_FAULT_{kind.upper()}"))


def dtype_of(ctype: Any) -> np.dtype[Any]:
    """The NumPy type with the layout of a C type."""
    if ctype.kind == "array":
        return np.dtype((dtype_of(ctype.item), (ctype.length,)))
    if ctype.kind == "struct":
        return np.dtype([(name, dtype_of(field.type)) for name, field in ctype.fields], align=True)
    return np.dtype({"double": "float64", "float": "float32"}.get(ctype.cname, ctype.cname.removesuffix("_t")))


def _copy(pointer: Any, count: int) -> Rows:
    dtype = dtype_of(ffi.typeof(pointer).item)
    return np.frombuffer(bytearray(ffi.buffer(pointer, count * dtype.itemsize)), dtype)


def track(earth: Fields, air: Fields, ballistic_m2_kg: float, state: Vector, steps_s: Sequence[float]) -> Matrix:
    """One coasting body's inertial state after each step in turn."""
    c_earth, c_air = ffi.new("sk_earth *", earth), ffi.new("sk_air *", air)
    moving, no_push = ffi.new("double[6]", state.tolist()), ffi.new("double[3]")
    states = np.empty((len(steps_s), 6))
    for k, step_s in enumerate(steps_s):
        lib.sk_propagate(c_earth, c_air, ballistic_m2_kg, no_push, step_s, moving)
        states[k] = ffi.unpack(moving, 6)
    return states


@dataclass(frozen=True)
class Records:
    """What the world has recorded since it was last drained."""

    samples: Rows
    rows: Rows  # (samples, bodies)
    commands: Rows
    log: Rows


class World:
    def __init__(
        self, config: Fields, bodies: Sequence[Fields], faults: Sequence[Fields], flight: Any, chief: Any
    ) -> None:
        world = lib.sk_world_new(
            ffi.new("sk_world_config *", config),
            ffi.new("sk_body[]", list(bodies)),
            ffi.new("sk_fault[]", list(faults)),
            len(faults),
            params_struct(flight),
            struct_of("sk_chief_params", chief),
        )
        if world == ffi.NULL:
            raise MemoryError("no room for the world")
        self._world = ffi.gc(world, lib.sk_world_free)
        self._progress = lib.sk_world_progress(world)
        self._bodies = len(bodies)

    def close(self) -> None:
        """Frees the world at once; nothing else may be called afterwards."""
        ffi.release(self._world)

    @property
    def time_us(self) -> int:
        return int(self._progress.time_us)

    @property
    def status(self) -> Status:
        return Status(self._progress.status)

    def progress(self) -> np.void:
        return _copy(self._progress, 1)[0]  # type: ignore[no-any-return]

    def scores(self) -> Rows:
        """One `sk_score` per deputy."""
        scores = [lib.sk_world_score(self._world, k)[0] for k in range(1, self._bodies)]
        array = ffi.new("sk_score[]", scores)
        return _copy(array, len(scores))

    def states(self) -> Matrix:
        """Every body's inertial state, chief first."""
        states = np.empty((self._bodies, 6))
        lib.sk_world_states(self._world, ffi.from_buffer("double[]", states))
        return states

    def push(self, accelerations_m_s2: Matrix) -> None:
        """Sets an inertial acceleration on every body, chief first, until it is set again."""
        pushes = np.ascontiguousarray(accelerations_m_s2, np.float64).reshape(self._bodies, 3)
        lib.sk_world_push(self._world, ffi.from_buffer("double[]", pushes))

    def dock(self, deputy: int) -> None:
        """From now it rides in the chief, unpowered and left out of the safety figures."""
        lib.sk_world_dock(self._world, deputy)

    def release(self, deputy: int, hill_state: Vector) -> None:
        """Sets a docked deputy free in that state. Between ticks only."""
        lib.sk_world_release(self._world, deputy, hill_state.tolist())

    def set_air(self, start_us: int, nodes: Matrix) -> None:
        """`nodes` has AIR_NODES rows of log density, radius and scale height."""
        lib.sk_world_set_air(self._world, start_us, ffi.new(f"sk_air[{AIR_NODES}]", nodes.tolist()))

    def run(self, until_us: int, threads: int) -> None:
        lib.sk_world_run(self._world, until_us, threads)

    def sense(self) -> None:
        lib.sk_world_sense(self._world)

    def inputs(self, body: int) -> Inputs | None:
        """An external body's inputs for this tick, or None while its computer has no power."""
        inputs = lib.sk_world_inputs(self._world, body)
        return None if inputs == ffi.NULL else read_inputs(inputs)

    def command(self, deputy: int, outputs: Outputs) -> None:
        write_outputs(outputs, lib.sk_world_outputs(self._world, deputy))

    def announce(self, announcement: Announcement) -> None:
        lib.sk_world_announce(self._world, announcement_struct(announcement))

    def advance(self) -> None:
        lib.sk_world_advance(self._world)

    def records_full(self) -> bool:
        return bool(lib.sk_world_records_full(self._world))

    def drain(self) -> Records:
        c = lib.sk_world_records(self._world)
        records = Records(
            _copy(c.samples, c.sample_count),
            _copy(c.rows, c.sample_count * self._bodies).reshape(-1, self._bodies),
            _copy(c.commands, c.command_count),
            _copy(c.log, c.log_count),
        )
        c.sample_count = c.command_count = c.log_count = 0
        return records
