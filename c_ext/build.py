"""Builds `c_ext._native` with cffi. Run as a script, it rebuilds the extension in place.

Every `sk_*.h` in the source folders is handed to cffi, so those hold declarations and integer `#define`s
only. Headers named otherwise are private to the C and may hold inline functions.
"""

import os
import re
import shutil
from pathlib import Path

from cffi import FFI

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = [Path("c_ext") / name for name in ("flight", "world", "payload")]

# No contraction and no reassociation: that is what makes every CPU, vector width and board agree.
FLAGS = ["-std=c99", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
FLAGS += ["-fvisibility=hidden", "-pthread", "-DSK_HOST"]


def _files(pattern: str) -> list[Path]:
    return [path for folder in FOLDERS for path in sorted((ROOT / folder).glob(pattern))]


def _declarations(headers: list[Path]) -> str:
    """The headers' text without directives, each after the ones it includes."""
    pending = {path.name: path.read_text(encoding="utf-8") for path in headers}

    def take(name: str) -> str:
        text = pending.pop(name, "")
        included = "".join(take(other) for other in re.findall(r'#include "(.+)"', text))
        return included + re.sub(r"^#(?!define \w+ +\d).*$", "", text, flags=re.MULTILINE)

    return "".join(take(path.name) for path in headers)


def builder(absolute: bool = False) -> FFI:
    """The cffi description of the extension, for setuptools or `main`."""
    headers = _files("sk_*.h")
    name = os.path.abspath if absolute else os.path.relpath  # setuptools refuses absolute sources
    ffi = FFI()
    ffi.cdef(_declarations(headers))
    ffi.set_source(
        "c_ext._native",
        "".join(f'#include "{path.name}"\n' for path in headers),
        sources=[name(path) for path in _files("*.c")],
        depends=[name(path) for path in _files("*.h")],
        include_dirs=[str(ROOT / folder) for folder in FOLDERS],
        extra_compile_args=FLAGS,
        extra_link_args=["-pthread"],
    )
    return ffi


def main() -> None:
    scratch = ROOT / "build" / "native"
    scratch.mkdir(parents=True, exist_ok=True)
    built = Path(builder(absolute=True).compile(tmpdir=str(scratch)))
    for old in (ROOT / "c_ext").glob("_native*.so"):
        old.unlink()  # not overwritten: a running process keeps the file it has mapped
    shutil.copy(built, ROOT / "c_ext")


if __name__ == "__main__":
    main()
