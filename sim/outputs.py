"""Writing files without losing any: nothing is overwritten unasked, and a file appears whole or not at all."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sim.errors import InputError, RunError

SCRATCH = ".*.[0-9]*.partial"  # what a kill may leave of `whole_file`
_LONGEST_NAME = 255


def check_new_file(path: Path, force: bool) -> None:
    """Refuses a file that could not be written, or that exists and may not be replaced."""
    if os.path.isdir(path):  # noqa: PTH112 (pathlib raises on a name that is too long)
        raise InputError(f"{path}: is a folder; name a file")
    if os.path.isfile(path) and not force:  # noqa: PTH113
        raise InputError(f"{path}: exists already; choose another name, or pass --force to replace it")
    make_folder(path.parent)
    if len(os.fsencode(path.name)) > _LONGEST_NAME:
        raise InputError(f"{path}: the name is too long; choose a shorter one")


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise RunError(
                f"{path}: could not be made ({error.strerror}); make room, or choose another place"
            ) from None
        raise InputError(f"{path}: cannot be made a folder ({error.strerror}); choose another place") from None


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yields a scratch path to write to, which becomes `path` only if the block ends well."""
    device = os.path.exists(path) and not os.path.isfile(path)  # noqa: PTH110, PTH113 (such as /dev/stdout)
    target = Path(os.path.realpath(path))  # a link stays a link
    scratch = path if device else target.with_name(f".{target.name[:48]}.{os.getpid()}.partial")
    try:
        yield scratch
        if not device:
            scratch.replace(target)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise RunError(f"{path}: could not be written ({cause}); make room, or choose another place") from None
    finally:
        if not device:
            with suppress(OSError):
                scratch.unlink()


def remove_file(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise RunError(f"{path}: could not be removed ({error.strerror}); choose another place") from None
