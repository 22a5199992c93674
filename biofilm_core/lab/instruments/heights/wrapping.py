"""Rows of heights that a file breaks over several lines."""

import numpy as np

from biofilm_core.core.tiles import Array
from biofilm_core.lab.instruments.heights.samples import Scan

FEWEST_LINES = 10


def _usual(steps: Array) -> float:
    known = np.abs(steps[np.isfinite(steps)])
    return float(np.median(known)) if known.size else np.nan


def _runs_on(table: Array) -> bool:
    """Whether lines start where the one before ended, and far from where that one started."""
    if len(table) < FEWEST_LINES:
        return False
    # However many lines a row takes, most of the odd ones are not its last.
    before, after = table[:-1:2], table[1::2]
    joint, inside = _usual(after[:, 0] - before[:, -1]), _usual(before[:, -1] - before[:, -2])
    return 2.5 * max(joint, inside) < _usual(after[:, 0] - before[:, 0])


def unwrapped(scan: Scan, shape: tuple[int, int] | None) -> Scan:
    """In the rows and columns of the header's `shape`."""
    found = scan.heights.shape
    said, held = (" × ".join(map(str, sizes)) for sizes in (shape or (), found))
    if shape and sorted(shape) != sorted(found):
        if shape[0] * shape[1] != scan.heights.size or scan.spacings:
            note = f"it states {said} values, but holds {held}; is it cut short?"
            return scan._replace(notes=(*scan.notes, note))
        note = f"its values were read row after row, into the {said} that it states."
        return scan._replace(heights=scan.heights.reshape(shape), notes=(*scan.notes, note))
    if not (shape or scan.spacings) and found[1] > 1 and _runs_on(scan.heights):
        note = (
            f"its lines were read as rows of {found[1]} heights, but seem to continue each other; "
            "if its rows wrap, put lines such as 'rows: 40' and 'columns: 60' above them."
        )
        return scan._replace(notes=(*scan.notes, note))
    return scan
