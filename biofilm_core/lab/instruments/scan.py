"""A profilometer's file as a grid of heights, in the file's own units."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from biofilm_core.core.tiles import Array
from biofilm_core.core.units import convert
from biofilm_core.lab.instruments.text_table import read_numbers
from biofilm_core.lab.instruments.tiff import read_tiff

MOST_SAMPLES = 50_000_000
HOLE_CODES = (-99999, -32768, -32767, -9999, -999, 9999, 65535, 99999)
"""Instruments write these for holes. They count as such where all other heights lie far off."""
_ROLES = {
    "z": r"z|h|heights?|elevation|depth|profile",
    "x": r"x|distance|position|pos|length|lateral",
    "y": r"y",
}


class Scan(NamedTuple):
    heights: Array
    """`[y, x]`, with NaN in holes."""
    height_unit: float | None = None
    """In µm, if the file states it."""
    spacings: tuple[float, float] | None = None
    """Along y and x, if the file has them: in µm if `placed`, else in an unstated unit."""
    placed: bool = False
    notes: tuple[str, ...] = ()


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _unit(name: str) -> float | None:
    """Of a column called `z (nm)`, `Height [µm]` or `x_um`."""
    words = _words(name.replace("µ", "u").replace("Μ", "u").replace("μ", "u"))
    for word in reversed(words if len(words) > 1 else []):
        if re.fullmatch(r"[numc]?m|.*(met(er|re)|micron|angstrom)s?|inch|å", word):
            return convert(1.0, word.replace("å", "angstrom"), "µm")
    return None


def _roles(names: list[str], table: Array) -> dict[str, int]:
    """Which column is which; empty for a matrix."""
    found = {
        role: [i for i, name in enumerate(names) if any(re.fullmatch(p, w) for w in _words(name))]
        for role, p in _ROLES.items()
    }
    named = {role: columns[0] for role, columns in found.items() if len(columns) == 1}
    if named.keys() == {"x", "y"} and len(names) == 2:
        return {"x": named["x"], "z": named["y"]}
    if {"x", "z"} <= named.keys() and len(set(named.values())) == len(named):
        return named
    if table.shape[1] > 3 or (len(table) == 1 and not any(names)):
        if any(names):
            raise ValueError("has named columns; allowed: one called x, one z or height, maybe y")
        return {}
    return {role: i for i, role in enumerate(("z", "xz", "xyz")[table.shape[1] - 1])}


def _even(places: Array, role: str) -> tuple[Array, float]:
    """Each place's index on an even grid, which may have gaps, and the grid's spacing."""
    distinct = np.unique(places)
    if len(distinct) < 2:
        return np.zeros(len(places), int), 0.0
    gaps = np.diff(distinct)
    counts = np.maximum(np.rint(gaps / np.median(gaps)), 1)
    spacing = (distinct[-1] - distinct[0]) / counts.sum()
    index = (places - distinct[0]) / spacing
    if np.abs(index - np.rint(index)).max() > 0.3:
        raise ValueError(f"its values of {role} are not evenly spaced")
    return np.rint(index).astype(int), float(f"{spacing:.9g}")


def _counts_up(line: Array) -> bool:
    steps = np.diff(line)
    return len(line) > 3 and bool(steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.02))


def _matrix(table: Array) -> Scan:
    if np.isnan(table[0, 0]) and _counts_up(table[0, 1:]) and (np.diff(table[1:, 0]) > 0).all():
        dx, dy = _even(table[0, 1:], "x")[1], _even(table[1:, 0], "y")[1]
        return Scan(table[1:, 1:], None, (dy or dx, dx))
    for name, lines in (("row", table), ("column", table.T)):
        if len(lines) > 1 and _counts_up(lines[0]) and not _counts_up(lines[1]):
            raise ValueError(f"its first {name} counts up like an index; allowed: heights alone")
    return Scan(table)


def _from_text(path: Path) -> Scan:
    names, rows = read_numbers(path)
    scan = _from_table(names, np.array(list(rows.values())))
    if len(names) == 1 and len(set(np.diff(list(rows)))) > 1:
        return scan._replace(notes=("its empty lines were skipped; write NaN for a hole.",))
    return scan


def _from_table(names: list[str], table: Array) -> Scan:
    if not (roles := _roles(names, table)):
        return _matrix(table)
    sign = -1 if "depth" in _words(names[roles["z"]]) else 1
    z, unit = sign * table[:, roles["z"]], _unit(names[roles["z"]])
    if "x" not in roles:
        return Scan(z[None], unit)
    places = {role: table[:, roles[role]] if role in roles else np.zeros(len(z)) for role in "yx"}
    known = np.isfinite(places["x"] + places["y"])
    (y, dy), (x, dx) = (_even(places[role][known], role) for role in "yx")
    if not dx or (y.max() + 1) * (x.max() + 1) > 4 * len(z):
        raise ValueError("its first columns are no grid; allowed: z; x and z; x, y and z; a matrix")
    heights = np.full((y.max() + 1, x.max() + 1), np.nan)
    heights[y, x] = z[known]
    if not np.array_equal(heights[y, x], z[known], equal_nan=True):
        raise ValueError(
            "gives two heights for one place; if it is one column with decimal commas, use points"
        )
    x_unit = _unit(names[roles["x"]])
    y_unit = (_unit(names[roles["y"]]) if "y" in roles else None) or x_unit
    dx *= x_unit or 1
    return Scan(heights, unit, (dy * (y_unit or 1) or dx, dx), placed=bool(x_unit))


def read_scan(path: Path) -> Scan:
    kind = path.suffix.lower()
    if kind in (".tif", ".tiff"):
        values, _, sizes = read_tiff(path)
        stated = {"X", "Y"} <= sizes.keys()
        scan = Scan(values, None, (sizes["Y"], sizes["X"]) if stated else None, stated)
    elif kind == ".npy":
        try:
            scan = Scan(np.load(path, mmap_mode="r", allow_pickle=False))
        except (ValueError, EOFError) as error:
            raise ValueError(f"is no .npy file of numbers: {error}") from None
        if scan.heights.ndim == 2 and scan.heights.dtype.kind in "iuf" and scan.heights.size:
            scan = _from_table([""] * scan.heights.shape[1], scan.heights.astype(float))
    else:
        scan = _from_text(path)
    heights = np.atleast_2d(np.squeeze(scan.heights))
    if heights.ndim > 2 or heights.dtype.kind not in "iuf" or not 1 < heights.size <= MOST_SAMPLES:
        raise ValueError(
            f"holds {heights.dtype} in the shape {heights.shape}; allowed: a profile or a map of "
            f"2 to {MOST_SAMPLES:,} numbers"
        )
    heights = np.where(np.abs(heights.astype(float)) < 1e30, heights, np.nan).astype(float)
    for code in HOLE_CODES:
        rest = heights[(heights != code) & ~np.isnan(heights)]
        if rest.size and 0 < np.ptp(rest) < np.abs(rest - code).min() / 2:
            heights[heights == code] = np.nan
    return scan._replace(heights=heights)
