"""Counts over a whole lattice: columns, wet faces and slant."""

import numpy as np

from biofilm_core.core.jit import kernel
from biofilm_core.core.tiles import CELL, FLUID, Array, Tiles

SLANT = 4


@kernel
def scan_columns(tiles: Tiles) -> tuple[Array, Array, int]:
    """Each column's cell count and top z (0 if empty), and the cells with fluid below them."""
    layers, rows, columns = tiles.shape
    planes = tiles.reshape(layers, rows * columns)
    counts, tops = np.zeros(rows * columns, np.int32), np.zeros(rows * columns, np.int32)
    fluid_below = np.zeros(rows * columns, np.bool_)
    hanging = 0
    for z in range(layers):
        for i in range(rows * columns):
            is_cell = planes[z, i] >= CELL
            counts[i] += is_cell
            tops[i] = z if is_cell else tops[i]
            hanging += is_cell & fluid_below[i]
            fluid_below[i] |= planes[z, i] == FLUID
    return counts.reshape(rows, columns), tops.reshape(rows, columns), hanging


def wet_faces(tiles: Tiles, periodic: tuple[bool, bool]) -> int:
    """Faces between a cell and fluid. There is fluid above the top layer."""
    cells, fluid = tiles >= CELL, tiles == FLUID
    faces = np.count_nonzero(cells[-1])
    for axis, wraps in enumerate((False, *periodic)):
        a, b = np.moveaxis(cells, axis, 0), np.moveaxis(fluid, axis, 0)
        faces += np.count_nonzero(a[1:] & b[:-1]) + np.count_nonzero(a[:-1] & b[1:])
        if wraps:
            faces += np.count_nonzero(a[0] & b[-1]) + np.count_nonzero(a[-1] & b[0])
    return int(faces)


def lean(tiles: Tiles, wraps_x: bool) -> float:
    """Positive if the outline is crossed less often going up and downstream than upstream."""
    padded = np.pad(tiles >= CELL, ((0, SLANT), (0, 0), (0, 0)))[1:]
    padded = np.pad(padded, ((0, 0), (0, 0), (SLANT, SLANT)), "wrap" if wraps_x else "constant")
    stop = padded.shape[2] - SLANT
    start = SLANT if wraps_x else 0  # A ring has no pairs beyond its own length.
    upstream, downstream = padded[..., start:stop], padded[..., start + SLANT : stop + SLANT]
    along = np.count_nonzero(upstream[:-SLANT] != downstream[SLANT:])
    against = np.count_nonzero(downstream[:-SLANT] != upstream[SLANT:])
    return int(against - along) / max(int(against + along), 1)
