"""A run as CCSDS Orbit Ephemeris Messages (502.0-B-2, text), a file a body."""

import re
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from hal.records import Matrix
from sim import frames
from sim.errors import InputError
from sim.interrupts import interrupts_held
from sim.outputs import check_new_file, make_folder, remove_file, whole_file
from sim.runfolder import Run
from sim.states import STATE_COLUMNS

_OURS = re.compile(r"chief\.oem|deputy-\d+\.oem")
_ORIGINATOR = "ORIGINATOR = swarmkeep"
_LINE = "%s %.9f %.9f %.9f %.12f %.12f %.12f\n"  # 1 µm and 1 nm/s, as in a state file


def export_oem(run: Run, folder: Path, frame: str, force: bool) -> list[Path]:
    """Writes every file or none, and returns their paths, chief first. Memory does not grow with the run."""
    first_s, last_s, bodies = _extent(run)
    epoch, digits = run.scenario.epoch, max(3, len(str(bodies - 1)))
    paths = [folder / (f"deputy-{sat:0{digits}d}.oem" if sat else "chief.oem") for sat in range(bodies)]
    stale = _check_room(folder, paths, force)
    epoch_us = frames.tai_us(epoch)
    rotation = frames.to_simulator(frame, epoch_us, epoch).T
    with ExitStack() as stack:
        scratches = [stack.enter_context(whole_file(path)) for path in paths]
        for path, scratch in zip(paths, scratches, strict=True):
            scratch.write_text(_header(run, path.stem.upper(), frame, first_s, last_s), encoding="ascii")
        for chunk in run.chunks("telemetry", ("t_s", *STATE_COLUMNS)):
            times = frames.utc_texts(epoch_us + np.rint(chunk["t_s"].to_numpy()[::bodies] * 1e6).astype(np.int64))
            states = np.column_stack([chunk[name].to_numpy() for name in STATE_COLUMNS])
            states_km = frames.rotated(rotation, states) / 1e3
            for sat, scratch in enumerate(scratches):
                _append(scratch, times, states_km[sat::bodies])
        with interrupts_held():
            stack.close()
            for path in stale:
                remove_file(path)
    return paths


def _extent(run: Run) -> tuple[float, float, int]:
    """The first and last time of the telemetry, and how many bodies it has at each."""
    ends_s, bodies = [], 0
    for chunk in run.chunks("telemetry", ("t_s", "sat")):
        if chunk.num_rows:
            ends_s += [chunk["t_s"][0].as_py(), chunk["t_s"][-1].as_py()]
            bodies = chunk["sat"][-1].as_py() + 1
    if not ends_s:
        raise InputError(f"{run.path}: holds no telemetry; the run ended before it wrote any")
    return ends_s[0], ends_s[-1], bodies


def _check_room(folder: Path, paths: list[Path], force: bool) -> list[Path]:
    """Returns what an earlier export of a larger swarm left, which would pass for part of this one."""
    make_folder(folder)
    earlier = [path for path in sorted(folder.glob("*.oem")) if _OURS.fullmatch(path.name) and _exported(path)]
    for path in [*paths, *earlier]:
        check_new_file(path, force)
    return sorted(set(earlier) - set(paths))


def _exported(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _ORIGINATOR.encode() in file.read(1000)
    except OSError:
        return False


def _header(run: Run, name: str, frame: str, first_s: float, last_s: float) -> str:
    epoch_us = frames.tai_us(run.scenario.epoch)
    # Some readers take 23:59:60 in a state but not in the metadata, so the span is closed after a leap second.
    stop_us = frames.tai_us(frames.utc_from(epoch_us + round(last_s * 1e6)))
    epoch, start, stop = frames.utc_texts([epoch_us, epoch_us + round(first_s * 1e6), stop_us])
    lines = [
        "CCSDS_OEM_VERS = 2.0",
        f"COMMENT Simulated: scenario {re.sub('[^ -~]', '?', run.scenario.name)}",
        *([] if run.summary.get("complete") else ["COMMENT The run is incomplete"]),
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        _ORIGINATOR,
        "",
        "META_START",
        f"OBJECT_NAME = {name}",
        f"OBJECT_ID = {name}",
        "CENTER_NAME = EARTH",
        f"REF_FRAME = {frame}",
        *([f"REF_FRAME_EPOCH = {epoch}"] if frame == "TEME" else []),
        "TIME_SYSTEM = UTC",
        f"START_TIME = {start}",
        f"STOP_TIME = {stop}",
        "META_STOP",
    ]
    return "\n".join(lines) + "\n\n"


def _append(path: Path, times: list[str], states_km: Matrix) -> None:
    # Opened anew for each chunk: a swarm may have more bodies than a process may have open files.
    with path.open("a", encoding="ascii") as file:
        file.writelines(_LINE % (time, *state) for time, state in zip(times, states_km.tolist(), strict=True))
