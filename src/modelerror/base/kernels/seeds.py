"""Random numbers named by what they are for, so that no order of work can change them."""

import zlib

import numpy as np


def generator(seed: int, *names: object) -> np.random.Generator:
    """Return an independent stream for each seed and sequence of names or numbers."""
    key = [name if isinstance(name, int) else zlib.crc32(str(name).encode()) for name in names]
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
