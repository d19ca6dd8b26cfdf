"""The payload's random streams."""

from enum import IntEnum

import numpy as np

from hal.records import Matrix


class Purpose(IntEnum):
    READING = 1
    ATTITUDE = 2
    POSITION = 3
    MISR = 4
    RANKING = 5


class Noise:
    """A stream for each member, so that its draws depend neither on the others nor on how the flight is cut up."""

    def __init__(self, seed: int, purpose: Purpose, members: int, sigma: float) -> None:
        self._streams = [np.random.default_rng([seed, member, purpose]) for member in range(members)]
        self._sigma = sigma

    def draw(self, samples: int, *shape: int) -> Matrix:
        """(samples, members, *shape)."""
        return self._sigma * np.stack([stream.standard_normal((samples, *shape)) for stream in self._streams], axis=1)
