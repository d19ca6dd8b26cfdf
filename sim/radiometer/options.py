"""What the `design` and `image` commands share: checks on numbers, and safe writing."""

import os
from pathlib import Path

from sim.errors import InputError


def require_between(flag: str, value: float | None, low: float, high: float) -> None:
    """Refuses a value outside the range, and NaN. None is an option left out."""
    if value is not None and not low <= value <= high:
        raise InputError(f"{flag} is {value}; give a number from {low} to {high}")


def replace_file(path: Path, content: bytes) -> None:
    """Writes all of `content` or nothing, so that a full disk cannot cost the user the file's old version."""
    target = path.resolve()
    draft = target.with_name(f".swarmkeep-{os.getpid()}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another --out") from None
