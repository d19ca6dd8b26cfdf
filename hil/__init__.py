"""Hardware in the loop."""

__all__: list[str] = []
