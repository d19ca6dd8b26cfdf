"""Builds the firmware when it is first needed, into the user's cache."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from hil.children import child
from hil.errors import MissingToolError, SetupError

FIRMWARE = Path(__file__).resolve().parent / "firmware"
FLIGHT = FIRMWARE.parent.parent / "c_ext" / "flight"

_ARM = "apt install gcc-arm-none-eabi libnewlib-arm-none-eabi", "brew install --cask gcc-arm-embedded"
_INSTALL = {
    "make": ("apt install make", "xcode-select --install"),
    "cc": ("apt install gcc libc6-dev", "xcode-select --install"),
    "qemu-system-arm": ("apt install qemu-system-arm", "brew install qemu"),
}


def _missing(tool: str) -> MissingToolError:
    debian, macos = _INSTALL.get(tool, _ARM)
    return MissingToolError(f"missing tool: {tool}; install it with `{debian}` (Debian, Ubuntu) or `{macos}` (macOS)")


def find_tool(name: str) -> str:
    if (path := shutil.which(name)) is None:
        raise _missing(name)
    return path


def _flight_files() -> list[Path]:
    return sorted(FLIGHT.glob("*.[ch]"))


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


@cache
def flight_build_id() -> int:
    """Names the flight sources. The firmware's Makefile computes the same."""
    return int(_digest(path.read_bytes() for path in _flight_files()), 16)


def host_program() -> Path:
    return _built("host", find_tool("cc")) / "swarmkeep-host"


def arm_image() -> Path:
    """The ELF file; swarmkeep.bin is beside it."""
    compiler = find_tool("arm-none-eabi-gcc")
    if not Path(_output([compiler, "-print-file-name=nano.specs"]).strip()).is_absolute():
        raise _missing("newlib for arm-none-eabi")
    return _built("all", compiler) / "swarmkeep.elf"


def _output(command: list[str], folder: Path | None = None) -> str:
    # An enclosing make's variables, or the user's, must not change what goes into the cache.
    environment = {name: os.environ[name] for name in ("PATH", "HOME", "TMPDIR", "SDKROOT") if name in os.environ}
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with child(command, cwd=folder, env=environment, **pipes) as process:
        text = process.communicate()[0].decode(errors="replace")
    if process.returncode:
        raise SetupError(f"the firmware does not build; `{' '.join(command)}` says:\n{text[-3000:].rstrip()}")
    return text


def _built(target: str, compiler: str) -> Path:
    sources = [*_flight_files(), *sorted(FIRMWARE.glob("*.[ch]")), *FIRMWARE.glob("*.ld"), FIRMWARE / "Makefile"]
    key = _digest([_output([compiler, "--version"]).encode(), *(path.read_bytes() for path in sources)])
    cache_folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "swarmkeep"
    home = cache_folder / f"firmware-{target}-{key}"
    try:
        if not home.is_dir():
            cache_folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=cache_folder, ignore_cleanup_errors=True) as scratch:
                _make(target, sources, Path(scratch), home)
    except OSError as error:
        raise SetupError(
            f"{cache_folder}: cannot hold the firmware ({error.strerror}); set XDG_CACHE_HOME to a folder that can"
        ) from None
    return home


def _make(target: str, sources: list[Path], scratch: Path, home: Path) -> None:
    """Builds from a copy, since make cannot take paths with spaces. `home` appears whole or not at all."""
    root = FIRMWARE.parent.parent
    for source in sources:
        copy = scratch / source.relative_to(root)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, copy)
    _output([find_tool("make"), target, "OUT=../../out", "WERROR="], scratch / FIRMWARE.relative_to(root))
    try:
        (scratch / "out").rename(home)
    except OSError:
        if not home.is_dir():  # otherwise another run has just built the same
            raise
