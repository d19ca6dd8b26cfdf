"""The mission's random streams, keyed like the world's by seed, deputy and purpose."""

import numpy as np

SENSOR, EJECTION, RECEIVER_NOISE, POSITION_ERROR, SPECKLE = range(5)


def stream(seed: int, deputy: int, purpose: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(deputy, purpose)))
