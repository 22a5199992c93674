"""Adhesion of floating cells: the paper's equation 10."""

from biofilm_core.jit import boolean, int64, kernel
from biofilm_core.model import bits
from biofilm_core.model.lattice import Grid
from biofilm_core.model.random import below
from biofilm_core.spec.tiles import CELL


@kernel
def attach(grid: Grid, wanted: int, key: int) -> int:
    """Put cells on distinct fluid tiles that share a face with a surface. Returns their number."""
    occupied = grid.solid.copy()
    bits.merge(occupied, grid.cells, int64(0))
    beside = bits.touching(occupied, grid.inside, grid.seams, boolean(False))
    words, taken = beside.reshape(-1), occupied.reshape(-1)
    for i in range(words.size):
        words[i] &= ~taken[i]
    sites = bits.members(beside)
    landed = min(wanted, len(sites))
    for i in range(landed):
        j = i + below(key, i, len(sites) - i)
        z, y, x = sites[j, 0], sites[j, 1], sites[j, 2]
        for axis in range(3):
            sites[j, axis] = sites[i, axis]
        grid.tiles[z, y, x] = CELL
        grid.cells[z, y, x >> 5] |= 1 << (x & 31)
    return landed
