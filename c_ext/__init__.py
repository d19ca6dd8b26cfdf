"""The flight C, the world kernels, and their typed wrappers. Nothing here is public."""

__all__: list[str] = []
