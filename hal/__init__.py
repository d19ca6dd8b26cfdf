"""The hardware abstraction layer: all that a deputy's flight software can touch."""

from hal.ports import Gnss
from hal.records import Fix

__all__ = ["Fix", "Gnss"]
