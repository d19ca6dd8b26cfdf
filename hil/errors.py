"""How a board fails. Each message is complete."""


class SetupError(Exception):
    """A port that cannot be opened, or firmware that cannot be built or started. The message gives the fix."""


class MissingToolError(SetupError):
    """The message starts "missing tool:" and says what to install."""


class LinkError(Exception):
    """A board that cannot be flown with. The message names the port and the cause."""
