"""The source of every random number."""

import zlib

import numpy as np


def stream(seed: int, *identity: object) -> np.random.Generator:
    """Random numbers that depend on the seed and on what they are for, not on the jobs' order."""
    return np.random.default_rng([seed, *(zlib.crc32(str(part).encode()) for part in identity)])
