"""The surface that the biofilm grows on, and the cells that it starts with."""

import numpy as np

from biofilm_core.spec.model import Model
from biofilm_core.spec.tiles import CELL, FLUID, SUBSTRATUM, Array, Tiles


def surface_heights(model: Model) -> Array:
    """The z of the topmost substratum tile of each `[y, x]` column."""
    steps = model.roughness
    on_ridge = np.arange(model.domain.length) % steps.period < steps.length
    profile = np.where(on_ridge, steps.height, 0).astype(np.int32)
    return np.broadcast_to(profile, (model.width, model.domain.length))


def bare(heights: Array, layers: int) -> Tiles:
    """The lowest `layers` layers of a surface with no cells on it."""
    return (np.arange(layers, dtype=np.int32)[:, None, None] <= heights).view(np.uint8)


def inoculated(model: Model, heights: Array) -> Tiles:
    tallest = max((colony.height for colony in model.inoculum), default=0)
    tiles = bare(heights, int(heights.max()) + tallest + 1)
    z = np.arange(len(tiles))[:, None, None]
    for colony in model.inoculum:
        floor = slice(*model.y_range(colony)), slice(colony.x, colony.x + colony.length)
        top = colony.height + (heights[floor] if colony.follow_surface else 0)
        box = tiles[:, *floor]
        box[(z <= top) & (box == FLUID)] = CELL
    return tiles


assert (FLUID, SUBSTRATUM) == (False, True), "bare() views a mask as tile codes"
