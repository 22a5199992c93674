"""A matrix of heights, with or without positions along its edges."""

import numpy as np

from biofilm_core.core.tiles import Array
from biofilm_core.lab.instruments.heights import columns
from biofilm_core.lab.instruments.heights.blocks import Block
from biofilm_core.lab.instruments.heights.headings import length_unit, listing
from biofilm_core.lab.instruments.heights.positions import (
    axis_of,
    counts_up,
    is_grid,
    runs_one_way,
    wanders,
)
from biofilm_core.lab.instruments.heights.samples import Scan
from biofilm_core.lab.instruments.heights.statements import Stated

NARROW = 12
"""Up to this many columns may be positions, heights and further values, and no matrix."""
_CURE = (
    "give roughness.z_column: a number for one column of heights, or all for a matrix, with "
    "roughness.y_column for a column that is no part of it"
)


def _is_even(line: Array) -> bool:
    """As an edge of positions is, even if they are rounded."""
    if len(line) < 4 or not np.isfinite(line).all() or not np.diff(line).all():
        return False
    return (
        runs_one_way(line)
        and (axis := axis_of(line)).places is None
        and (axis.ranks.max() == len(line) - 1)
    )


def _has_edges(table: Array) -> bool:
    top, side = table[0, 1:], table[1:, 0]
    if len(table) < 2 or not np.isfinite(top).all() or not np.isfinite(side).all():
        return False
    steps = np.diff(side)
    if not ((steps > 0).all() or (steps < 0).all()):
        return False
    inside = runs_one_way(table[1, 1:])
    if np.isnan(table[0, 0]):
        return counts_up(top) or (bool(np.diff(top).all()) and runs_one_way(top) and not inside)
    return not table[0, 0] and _is_even(top) and _is_even(side) and not inside


def _with_edges(table: Array, unit: float | None) -> Scan:
    """Rows and columns keep their order, whichever way their positions run."""
    y, x = (np.abs(edge - edge[0]) for edge in (table[1:, 0], table[0, 1:]))
    rows, across = axis_of(y), axis_of(x)
    heights = np.full((rows.ranks.max() + 1, across.ranks.max() + 1), np.nan)
    heights[np.ix_(rows.ranks, across.ranks)] = table[1:, 1:]
    dy, dx = (spacing * (unit or 1) for spacing in (rows.spacing, across.spacing))
    note = "its first row and column were read as positions."
    return Scan(
        heights,
        spacings=(dy or dx, dx),
        placed=bool(unit),
        position_unit=unit,
        notes=(note,) * bool(table[0, 0] == 0),
        origin="text, a matrix with positions along its edges",
        places=(rows.places, across.places),
    )


def starts_with_a_grid(table: Array) -> bool:
    """Then it holds x, y, z and more, maybe after an index."""
    rows, count = table.shape
    if count > NARROW or rows < 6:
        return False
    pairs = (table[:, first : first + 2].T for first in range(min(2, count - 2)))
    # A few rows of small whole numbers can form a grid by chance, but hardly a sorted one.
    return any(is_grid(x, y) and (rows > 30 or not wanders(x) or not wanders(y)) for x, y in pairs)


def _check_heights_alone(table: Array) -> None:
    for name, lines, cure in (("row", table, "delete it"), ("column", table.T, _CURE)):
        if len(lines) < 2:
            continue
        first, narrow = lines[0, int(np.isnan(lines[0, 0])) :], len(lines) <= NARROW
        placed = counts_up(first) or (
            len(first) > NARROW and (runs_one_way(first) if narrow else _is_even(first))
        )
        others = lines[1:] if narrow else lines[1:2]
        if (counts_up(first) and not counts_up(lines[1])) or (placed and any(map(wanders, others))):
            raise ValueError(f"its first {name} counts up like an index; {cure}")


def _numbers_its_rows(table: Array) -> bool:
    """Only in a matrix so wide that the column cannot be a profile's x."""
    first = table[:, 0]
    counts = len(first) > 3 and first[0] in (0, 1) and (np.diff(first) == 1).all()
    return bool(counts and table.shape[1] > NARROW and not counts_up(table[:, 1]))


def matrix_scan(block: Block, stated: Stated, given: dict[str, str]) -> Scan:
    """With keys, nothing is guessed: all columns hold heights but `y_column`."""
    if "x" in given:
        raise ValueError("roughness.x_column means nothing for a matrix, whose rows run along x")
    beside = columns.by_keys(block, {role: key for role, key in given.items() if role != "z"})
    filled = [column for column in columns.usable(block) if column not in beside.values()]
    if not filled:
        raise ValueError("holds no heights")
    if stated.size:  # Its width counts the holes along its edges too.
        filled = sorted({*filled, *block.marked} - set(beside.values()))
    kept = [c for c in range(filled[0], filled[-1] + 1) if c not in beside.values()]
    table, notes = block.table[:, kept], []
    if labels := sorted(set(block.texts) - set(kept) - set(beside.values())):
        notes.append(f"left out the text in column {listing(block.names, labels, 1)}.")
    if stated.size and filled[0] and not (labels or beside):
        notes.append("its first column is empty, and does not count towards its width.")
    if not given:
        corner = block.texts.get(kept[0], [])
        titled = len(corner) == 1 and corner[0][0] == block.lines[0]
        if _has_edges(table):
            block.check_numbers(kept[titled:])
            unit = length_unit(corner[0][1]) if titled else None
            scan = _with_edges(table, unit or stated.position_unit)
            return scan._replace(notes=(*scan.notes, *notes))
    block.check_numbers(kept)
    if not (given or stated.size):
        if _numbers_its_rows(table):
            table = table[:, 1:]
            notes.append("its first column numbers the rows, and was left out.")
        if _numbers_its_rows(table.T):
            table = table[1:]
            notes.append("its first row numbers the columns, and was left out.")
        _check_heights_alone(table)
        if any(block.names):
            notes.append(f"all its {table.shape[1]} columns were read as heights.")
    units = {length_unit(block.names[column]) for column in kept}
    unit = units.pop() if len(units) == 1 else None
    return Scan(table, unit, notes=tuple(notes), origin="text, a matrix")
