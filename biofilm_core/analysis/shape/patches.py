"""Separate pieces of a biofilm's footprint."""

import numpy as np

from biofilm_core.core.jit import inlined, kernel
from biofilm_core.core.tiles import Array


@inlined
def _bridge_crests(covered: Array, counts: Array, heights: Array, wraps: bool) -> None:
    """Cover each bare stretch of a line that stays above the floor of a groove beside it."""
    size = len(counts)
    floor, lowest_bare, bare = np.inf, np.inf, 0
    for turn in range(2 * size if wraps else size):
        i = turn % size
        if not counts[i]:
            lowest_bare, bare = min(lowest_bare, heights[i]), bare + 1
            continue
        if bare:
            next_floor, j = np.inf, turn
            while j < (turn + size if wraps else size) and counts[j % size]:
                next_floor, j = min(next_floor, heights[j % size]), j + 1
            if floor < np.inf and lowest_bare > min(floor, next_floor):
                for j in range(turn - bare, turn):
                    covered[j % size] = True
            floor, lowest_bare, bare = np.inf, np.inf, 0
        floor = min(floor, heights[i])


@kernel
def patch_sizes(counts: Array, heights: Array, wraps_y: bool, wraps_x: bool) -> tuple[Array, Array]:
    """Each patch's cells, and the columns of all. Columns that meet at a corner are joined."""
    rows, columns = counts.shape
    covered = counts > 0
    for y in range(rows):
        _bridge_crests(covered[y], counts[y], heights[y], wraps_x)
    for x in range(columns if rows > 1 else 0):
        _bridge_crests(covered[:, x], counts[:, x], heights[:, x], wraps_y)
    footprint = covered.copy()
    sizes, stack = np.zeros(rows * columns, np.int64), np.empty(rows * columns, np.int64)
    patches = 0
    for seed in range(rows * columns):
        if not covered[seed // columns, seed % columns]:
            continue
        covered[seed // columns, seed % columns] = False
        stack[0], depth = seed, 1
        while depth:
            depth -= 1
            y, x = divmod(stack[depth], columns)
            sizes[patches] += counts[y, x]
            for near_y in range(y - 1, y + 2):
                for near_x in range(x - 1, x + 2):
                    j = near_y % rows if wraps_y else near_y
                    i = near_x % columns if wraps_x else near_x
                    if 0 <= j < rows and 0 <= i < columns and covered[j, i]:
                        covered[j, i] = False
                        stack[depth] = j * columns + i
                        depth += 1
        patches += 1
    return sizes[:patches], footprint


def bare_share(footprint: Array, periodic: tuple[bool, bool]) -> float:
    """The uncovered share of the smallest rectangle round the footprint."""
    area = 1
    for axis, wraps in enumerate(periodic):
        used, size = np.flatnonzero(footprint.any(1 - axis)), footprint.shape[axis]
        gaps = np.diff(used, append=used[0] + size) - 1
        area *= size - int(gaps.max() if wraps else gaps[-1])
    return 1 - np.count_nonzero(footprint) / area
