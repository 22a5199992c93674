"""Sloughing: cells with no path through cells to the substratum leave."""

from biofilm_core.core.jit import kernel
from biofilm_core.core.tiles import FLUID
from biofilm_core.model.engine import bits
from biofilm_core.model.lattice import Grid


@kernel
def slough(grid: Grid, corners: bool) -> int:
    """Remove the loose cells, and return their number."""
    held = bits.touching(grid.solid, grid.inside, grid.seams, corners)
    words, cells = held.reshape(-1), grid.cells.reshape(-1)
    for i in range(words.size):
        words[i] &= cells[i]
    bits.flood(held, grid.cells, grid.seams, corners)
    for i in range(words.size):
        words[i] = cells[i] & ~words[i]
    loose = bits.members(held)
    for i in range(len(loose)):
        z, y, x = loose[i, 0], loose[i, 1], loose[i, 2]
        grid.tiles[z, y, x] = FLUID
        grid.cells[z, y, x >> 5] &= ~(1 << (x & 31))
        grid.inactive[z, y, x >> 5] &= ~(1 << (x & 31))
    return len(loose)
