"""Hardware in the loop: the wire protocol, the serial link, and the firmware with its launchers."""

from hil.errors import LinkError

__all__ = ["LinkError"]
