"""A measured surface on the lattice."""

from functools import lru_cache
from typing import Any

import numpy as np

from biofilm_core.core.schema import KeyProblem
from biofilm_core.core.tiles import Array
from biofilm_core.core.units import convert
from biofilm_core.lab.files import Files, Source
from biofilm_core.lab.instruments.resample import resampled, tile_count
from biofilm_core.lab.instruments.scan import Scan, read_scan
from biofilm_core.spec.packed import pack
from biofilm_core.spec.surface import HIGHEST, Roughness

MOST_HOLES = 0.3
MOST_TILES = 4_000_000


def _scales(scan: Scan, surface: Roughness, cell_size: float | None) -> tuple[float, float, float]:
    """Tiles per unit of height, and from sample to sample along y and x."""
    if cell_size is None:
        if scan.height_unit or scan.placed or surface.pixel_size or surface.height_unit:
            raise ValueError("has units, and so needs physical.cell_size")
        return 1.0, *(scan.spacings or (1.0, 1.0))
    unit = convert(1.0, surface.height_unit, "µm") if surface.height_unit else scan.height_unit
    if surface.height_unit and not unit:
        raise KeyProblem("height_unit", f"got {surface.height_unit}; allowed: a unit such as um")
    if not unit:
        raise ValueError("does not state the unit of its heights; give roughness.height_unit")
    if scan.height_unit not in (None, unit):
        raise ValueError(f"states another unit than height_unit: {surface.height_unit}")
    if not (surface.pixel_size or scan.placed):
        raise ValueError("does not state its sample spacing with a unit; give roughness.pixel_size")
    dy, dx = scan.spacings or (1.0, 1.0)
    if surface.pixel_size:
        if scan.placed and abs(dx / surface.pixel_size - 1) > 0.01:
            raise ValueError(f"states a spacing of {dx:g} µm, which contradicts pixel_size")
        dy, dx = dy / dx * surface.pixel_size, surface.pixel_size
    return unit / cell_size, dy / cell_size, dx / cell_size


def _filled(heights: Array) -> Array:
    """Holes are bridged along the flow, and empty rows then across it."""
    heights = heights.copy()
    for line in (*heights, *heights.T):
        if (known := np.isfinite(line)).any() and not known.all():
            line[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), line[known])
    return heights


def _levelled(heights: Array) -> Array:
    for axis, size in enumerate(heights.shape):
        if size > 1:
            ramp = np.expand_dims(np.arange(size) - (size - 1) / 2, 1 - axis)
            heights = heights - ramp * (heights * ramp).mean() / (ramp * ramp).mean()
    return heights


@lru_cache(maxsize=64)
def _on_lattice(
    source: Source, surface: Roughness, cell_size: float | None, width: int
) -> tuple[str, tuple[str, ...]]:
    scan = read_scan(source.path)
    notes = [f"{surface.file}: {note}" for note in scan.notes]
    per_unit, dy, dx = _scales(scan, surface, cell_size)
    if (holes := np.isnan(scan.heights).mean()) > MOST_HOLES:
        raise ValueError(f"{holes:.0%} of it is holes; allowed: up to {MOST_HOLES:.0%}")
    if holes:
        notes.append(f"{surface.file}: holes ({holes:.2%} of it) were bridged by straight lines.")
    heights = _filled(scan.heights) * per_unit
    low, high = np.quantile(heights, [0.05, 0.95])
    if np.ptp(heights) > 4 * (high - low) > 0:
        notes.append(f"{surface.file}: a few heights lie far from all others; are they real?")
    if not surface.level and _levelled(heights).var() < heights.var() / 2:
        notes.append(f"{surface.file}: most of its relief is a tilt; level: true removes that.")
    heights = _levelled(heights) if surface.level else heights
    rows, columns = tile_count(len(heights), dy), tile_count(heights.shape[1], dx)
    if columns < 2 or (rows if len(heights) > 1 else 1) * columns > MOST_TILES:
        raise ValueError(f"spans {columns:,} × {rows:,} tiles; allowed: 2 to {MOST_TILES:,} in all")
    heights = resampled(heights, 1, dx)
    if len(heights) > 1:
        heights = resampled(heights, 0, dy)[max(rows - width, 0) // 2 :][:width]
    tiles = np.floor((heights - heights.min()).round(6) + 0.5)
    if not 1 <= tiles.max() <= HIGHEST:
        raise ValueError(
            f"has a relief of {np.ptp(heights):.3g} tiles; allowed: 0.5 to {HIGHEST}. Check its "
            "units and the cell size, and for a code that marks holes"
        )
    return pack(tiles), tuple(notes)


def surface_from_file(
    keys: dict[str, Any], files: Files, cell_size: float | None, width: int, notes: list[str]
) -> dict[str, Any]:
    """The keys of a measured `roughness`, with the heights of its middle `width` rows."""
    surface = Roughness.parse(keys)
    try:
        scan, found = _on_lattice(files.find(surface.file), surface, cell_size, width)
    except KeyProblem:
        raise
    except ValueError as problem:
        raise KeyProblem("file", f"{surface.file}: {problem}") from None
    notes += found
    return keys | {"scan": scan, "pixel_size": None}
