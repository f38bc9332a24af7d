"""Separate random streams from one seed, so that two variants of a seed face the same day."""

import random

import numpy as np


def stream(seed: int, purpose: str, owner: str = "") -> random.Random:
    # Text seeds go through SHA-512, so they do not depend on PYTHONHASHSEED.
    return random.Random(f"{seed}/{purpose}/{owner}")


def array_stream(seed: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng(stream(seed, purpose).getrandbits(128))
