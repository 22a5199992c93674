"""The measures of a run, taken of a microscope's stacks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from biofilm_core.analysis.measures import Scene, measure
from biofilm_core.analysis.units import with_units
from biofilm_core.core.errors import InputError
from biofilm_core.core.tiles import CELL, SUBSTRATUM, Array, Tiles
from biofilm_core.lab.instruments.resample import tile_count
from biofilm_core.lab.instruments.stack import on_tiles, read_stack, segmented
from biofilm_core.spec.variables import MEASURES

NOT_IN_A_STACK = ("drift_speed", "active_layer_thickness", "eps_share", "inactive_share")


@dataclass(frozen=True)
class Imaging:
    """Lengths are in µm."""

    pixel_size: float | None = None
    slice_spacing: float | None = None
    cell_size: float | None = None
    threshold: float | None = None
    channel: int | None = None
    substratum_channel: int | None = None


def _channel(channels: Array, index: int | None) -> Array:
    if (len(channels) > 1 and index is None) or not 0 <= (index or 0) < len(channels):
        raise ValueError(f"has {len(channels)} channel(s); name one with --channel, counted from 0")
    return channels[index or 0]


def _lattice(
    channels: Array, voxel: tuple[float, float, float], tile: float, how: Imaging
) -> Tiles:
    try:
        mask = segmented(_channel(channels, how.channel), how.threshold)
    except ValueError as problem:
        raise ValueError(f"{problem}{', or --threshold' * ('segmented' in str(problem))}") from None
    tiles = on_tiles(mask, voxel, tile).astype(np.uint8) * np.uint8(CELL)
    if how.substratum_channel is not None:
        solid = on_tiles(segmented(_channel(channels, how.substratum_channel)), voxel, tile)
        tiles[np.logical_or.accumulate(solid[::-1])[::-1]] = SUBSTRATUM
    # Fluid on top, and a floor below the first slice unless the stack shows one.
    tiles = np.pad(tiles, ((0, 1), (0, 0), (0, 0)))
    floor = int((tiles[0] != SUBSTRATUM).any())
    return np.pad(tiles, ((floor, 0), (0, 0), (0, 0)), constant_values=SUBSTRATUM)


def lattices(
    path: Path, how: Imaging, check: Callable[[int], None] | None = None
) -> Iterator[tuple[Tiles, float]]:
    """For each time, the tiles and their size. `check` may refuse their number beforehand."""
    values, voxel = read_stack(path, how.pixel_size, how.slice_spacing)
    if voxel is None:
        raise ValueError("does not state its voxel size; give --pixel-size and --slice-spacing")
    tile = how.cell_size or min(voxel)
    if check:
        z, y, x = (tile_count(n, v / tile) for n, v in zip(values.shape[2:], voxel, strict=True))
        check(z * x * (y if values.shape[3] > 1 else 1))
    for channels in values:
        yield _lattice(channels, voxel, tile, how), tile


def _rows(path: Path, how: Imaging) -> Iterator[dict[str, Any]]:
    for time, (tiles, tile) in enumerate(lattices(path, how)):
        found = measure(Scene.whole(tiles))[0]
        row = {"source": str(path), "time_index": time, "tile_um": tile}
        row["cells"] = np.count_nonzero(tiles >= CELL)
        yield row | {name: np.nan if name in NOT_IN_A_STACK else found[name] for name in MEASURES}


def measure_stacks(paths: list[Path], how: Imaging) -> pd.DataFrame:
    """A row for each stack and time, with the columns of `runs.csv`."""
    rows: list[dict[str, Any]] = []
    for path in paths:
        try:
            rows += _rows(path, how)
        except ValueError as problem:
            raise InputError(f"{path}: {problem}") from None
    return with_units(pd.DataFrame(rows))
