"""Division with shoving: the paper's equation 9."""

import numpy as np

from biofilm_core.jit import int64, kernel
from biofilm_core.model import bits
from biofilm_core.model.lattice import WALL, Grid, Lattice
from biofilm_core.model.random import below, tile_counter, uniform
from biofilm_core.spec.tiles import CELL, FLUID, INACTIVE, SUBSTRATUM, Array


@kernel
def draw_mothers(grid: Grid, field: Array, scale: float, key: int, order_key: int) -> Array:
    """The domain's (z, y, x) of the tiles that divide, in the order in which they act."""
    drawn = np.zeros_like(grid.cells)
    for z in range(1, drawn.shape[0]):
        for y in range(drawn.shape[1]):
            for w in range(drawn.shape[2]):
                word, chosen = int64(grid.cells[z, y, w]), 0
                while word:
                    bit = bits.lowest(word)
                    word &= word - 1
                    x = w * bits.WORD + bit
                    c = np.float64(field[(z + y + x) & 1, z, y, x >> 1])
                    draw = uniform(key, tile_counter(z, y + grid.y0, x + grid.x0))
                    chosen |= ((draw * (1 + c) < scale * c) & (grid.tiles[z, y, x] == CELL)) << bit
                drawn[z, y, w] = chosen
    mothers = bits.members(drawn)
    for i in range(len(mothers)):
        mothers[i, 1] += grid.y0
        mothers[i, 2] += grid.x0
        j = below(order_key, 2 * i, i + 1)
        for axis in range(3):
            mothers[i, axis], mothers[j, axis] = mothers[j, axis], mothers[i, axis]
    return mothers


@kernel
def _shove(grid: Grid, offsets: Array, mothers: Array, start: int, key: int) -> tuple[int, int]:
    """Let the mothers act from `start` until one reaches the window's rim.

    Returns the next mother and the number of births.
    """
    tiles, y_of, x_of = grid.tiles, grid.y_of, grid.x_of
    layers, rows, columns = tiles.shape
    tips = np.empty((len(offsets), 4), np.int64)  # z, y, x and direction of each open ray
    ties = np.empty(len(offsets), np.int64)
    born = 0
    for turn in range(start, len(mothers)):
        z, y, x = mothers[turn, 0] + 0, mothers[turn, 1] - grid.y0, mothers[turn, 2] - grid.x0
        rays, tied, distance = len(offsets), 0, 0
        for ray in range(rays):
            tips[ray, 0], tips[ray, 1], tips[ray, 2], tips[ray, 3] = z, y, x, ray
        while rays and not tied:
            distance += 1
            still_open = 0
            for n in range(rays):
                ray = tips[n, 3]
                tip_z = tips[n, 0] + offsets[ray, 0]
                tip_y = y_of[tips[n, 1] + offsets[ray, 1]]
                tip_x = x_of[tips[n, 2] + offsets[ray, 2]]
                code = tiles[tip_z, tip_y, tip_x]
                ties[tied] = ray
                tied += code == FLUID
                tips[still_open, 0], tips[still_open, 1] = tip_z, tip_y
                tips[still_open, 2], tips[still_open, 3] = tip_x, ray
                still_open += (code != SUBSTRATUM) & (code != WALL)
            rays = still_open
        if not tied:
            continue
        ray = ties[below(key, 2 * turn + 1, tied)]
        carried = CELL
        for _ in range(distance):
            z, y, x = z + offsets[ray, 0], y_of[y + offsets[ray, 1]], x_of[x + offsets[ray, 2]]
            displaced = int64(tiles[z, y, x])
            tiles[z, y, x] = carried
            if (carried == INACTIVE) != (displaced == INACTIVE):
                grid.inactive[z, y, x >> 5] ^= 1 << (x & 31)
            carried = displaced
        grid.cells[z, y, x >> 5] |= 1 << (x & 31)
        born += 1
        if z == layers - 1 or x in (0, columns - 1) or (rows > 1 and y in (0, rows - 1)):
            return turn + 1, born
    return len(mothers), born


def divide(lattice: Lattice, offsets: Array, mothers: Array, order_key: int) -> int:
    """Each mother pushes a daughter along its shortest ray to fluid. Returns the births."""
    turn = total = 0
    while turn < len(mothers):
        turn, born = _shove(lattice.grid, offsets, mothers, turn, order_key)
        total += born
        lattice.follow()
    return total
