"""The generated maps that the benchmarks run on."""

import hashlib

from scenarios.cache import cached
from scenarios.maps.grid import Grid


def square_grid(side: int, block_m: float) -> str:
    """The net file of a grid of two-way streets with `side` × `side` junctions."""
    grid = Grid(side, side, block_m, block_m, speed_kmh=50)
    recipe = hashlib.sha256(str(grid).encode()).hexdigest()[:16]
    return cached(f"benchmark-{recipe}.net.xml", grid.write, str)
