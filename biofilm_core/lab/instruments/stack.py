"""A microscope's segmented stack on the lattice. Its first slice lies on the substratum."""

from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from biofilm_core.core.schema import KeyProblem
from biofilm_core.core.tiles import Array
from biofilm_core.lab.files import Files, Source
from biofilm_core.lab.instruments.resample import box_means, tile_count
from biofilm_core.lab.instruments.tiff import read_tiff
from biofilm_core.spec.geometry import Colony
from biofilm_core.spec.packed import pack, unpack

MOST_TILES = 300_000_000


class Stack(NamedTuple):
    values: Array
    """`[time, channel, z, y, x]`."""
    voxel: tuple[float, float, float] | None
    """Along z, y and x, in µm."""


def read_stack(path: Path, pixel_size: float | None, slice_spacing: float | None) -> Stack:
    """The two sizes override those that the file states."""
    values, axes, sizes = read_tiff(path)
    axes = axes.replace("S", "C")
    if "Z" not in axes:  # A plain TIFF does not say what its pages are.
        axes = axes.replace("Q", "Z", 1) if "Q" in axes else axes.replace("I", "Z", 1)
    if len(set(axes)) < len(axes) or set(axes) - set("TCZYX") or "Z" not in axes:
        raise ValueError(f"has the axes {axes}; allowed: a stack of slices (Z), with T or C or not")
    lacking = [axis for axis in "TCZYX" if axis not in axes]
    values = values.reshape((1,) * len(lacking) + values.shape)
    values = values.transpose([[*lacking, *axes].index(axis) for axis in "TCZYX"])
    z = slice_spacing or sizes.get("Z")
    y, x = (pixel_size or sizes.get(axis) for axis in "YX")
    return Stack(values, (z, y, x) if z and y and x else None)


def segmented(values: Array, threshold: float | None = None) -> Array:
    if threshold is not None:
        return values >= threshold
    top = values.max()
    if ((values != 0) & (values != top)).any():
        raise ValueError("is not segmented; allowed: 0 for fluid, and one other value for biofilm")
    return values != 0


def on_tiles(mask: Array, voxel: tuple[float, float, float], tile: float) -> Array:
    """A tile is filled if half of it is. A stack with one row stays a cross-section."""
    spacings = [size / tile for size in voxel]
    shape = [tile_count(*pair) for pair in zip(mask.shape, spacings, strict=True)]
    if np.prod(shape, dtype=float) > MOST_TILES:
        raise ValueError(f"gives {' × '.join(map(str, shape))} tiles; allowed: {MOST_TILES:,}")
    shares = mask
    for axis in (0, 2, 1)[: 3 if mask.shape[1] > 1 else 2]:
        if spacings[axis] != 1:
            edges = np.minimum(np.arange(shape[axis] + 1) / spacings[axis], mask.shape[axis])
            shares = box_means(shares, axis, edges).astype(np.float32)
    return mask if shares is mask else shares > 0.5 - 1e-5


@lru_cache(maxsize=16)
def _voxels(source: Source, colony: Colony, cell_size: float | None, flat: bool) -> str:
    values, voxel = read_stack(source.path, colony.pixel_size, colony.slice_spacing)
    if values.shape[:2] != (1, 1):
        raise ValueError("has several times or channels; allowed: one segmented stack")
    if cell_size and not voxel:
        raise ValueError("does not state its voxel size; give pixel_size and slice_spacing")
    if not cell_size and (voxel or colony.pixel_size or colony.slice_spacing):
        raise ValueError("has a voxel size, and so needs physical.cell_size")
    mask = on_tiles(segmented(values[0, 0]), voxel or (1, 1, 1), cell_size or 1)
    mask = mask[:, [mask.shape[1] // 2]] if flat else mask
    if not mask[0].any():
        raise ValueError(
            f"has no biofilm on the substratum{' in its middle row' * flat}, so all of it would "
            "slough; allowed: a stack whose first slice is the lowest of the biofilm"
        )
    return pack(mask[: np.flatnonzero(mask.any((1, 2)))[-1] + 1])


def colony_from_file(
    keys: dict[str, Any], files: Files, cell_size: float | None, flat: bool
) -> dict[str, Any]:
    """The keys of a colony, with the shape of its stack; if `flat`, of the stack's middle row."""
    colony = Colony.parse(keys)
    for key in sorted(keys.keys() & {"length", "width", "height"}):
        raise KeyProblem(key, "follows from the file; allowed with a file: x, y, follow_surface")
    try:
        voxels = _voxels(files.find(colony.file), colony, cell_size, flat)
    except KeyProblem:
        raise
    except ValueError as problem:
        raise KeyProblem("file", f"{colony.file}: {problem}") from None
    sizes = dict(zip(("height", "width", "length"), unpack(voxels).shape, strict=True))
    return keys | sizes | {"voxels": voxels, "pixel_size": None, "slice_spacing": None}
